"""Puts what separate inlets receive into one order. No threads and no clock: the time is passed in.

Each stream has its own connection, so a sender faster than real time can have one stream, or its markers,
minutes ahead of another. Such *fast* samples wait a moment for the rest. Samples that come at the pace
of real time never wait. A marker waits until the samples that may have been pushed before it are through.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from algorithms.dsp.signal import Floats
from replay.items import Chunk, Item, Marker

_PIECE_S = 1.0  # streams interleave at this grain
_BURST_S = 2.5  # real devices send this much at once
_CATCH_UP = 1.5  # up to this speed a sender counts as real time
_LONGEST_STEP_S = 0.1  # more between two samples is a gap, not speed
_MARKER_GRACE_S = 0.25  # how long fast samples wait for markers
_QUIET_S = 1.0  # after this long, nothing more is on its way
_LONGEST_WAIT_S = 10.0
_OTHER_CLOCK_S = 3600.0  # a stream further behind than this will not catch up
_TIE_S = 1e-4
_PIECE_BYTES = 500  # Python's own share of a piece
_BATCH = 64
_MARKERS = 10_000


class _HeldChunk(NamedTuple):
    chunk: Chunk
    t: Floats
    arrived: float
    fast: bool

    @property
    def size(self) -> int:
        return self.chunk.samples.nbytes + self.t.nbytes + _PIECE_BYTES

    def part(self, start: int, stop: int | None) -> "_HeldChunk":
        t = self.t[start:stop]
        return self._replace(chunk=replace(self.chunk, samples=self.chunk.samples[start:stop], t=t), t=t)


@dataclass
class _InletQueue:
    """One stream's backlog. It outlives an inlet, so that a restarted sender queues behind its past."""

    pieces: deque[_HeldChunk] = field(default_factory=deque)
    size: int = 0
    open: bool = True
    newest: float | None = None
    lead: float = 0.0  # seconds of samples received beyond what real time explains
    # When samples last arrived, last did so fast, last found the queue full, and began to flow.
    arrived: float = -math.inf
    fast_at: float = -math.inf
    full_at: float = -math.inf
    flowing_since: float = math.inf

    def append(self, chunk: Chunk, t: Floats, now: float) -> None:
        span = float(t[-1] - t[0])
        advance = span if self.newest is None else float(t[-1]) - self.newest
        self.lead = max(self.lead - (now - self.arrived) * _CATCH_UP, 0.0)
        self.lead = min(self.lead + min(max(advance, span, 0.0), len(t) * _LONGEST_STEP_S), 2 * _BURST_S)
        if now - self.arrived > _BURST_S:
            self.flowing_since = now
        self.newest, self.arrived = float(t[-1]), now
        whole = _HeldChunk(chunk, t, now, self.lead > _BURST_S)
        if whole.fast:
            self.fast_at = now
        parts = [whole]
        if span > _PIECE_S:
            # Rounding, so that a burst of nearly equal stamps every second is not what gets cut.
            cuts = np.flatnonzero(np.diff(np.round((t - t[0]) / _PIECE_S))) + 1
            parts = [whole.part(start, stop) for start, stop in pairwise([0, *cuts.tolist(), len(t)])]
        self.pieces.extend(parts)
        self.size += sum(part.size for part in parts)

    def pop(self, until: float) -> Chunk:
        """The next piece; of one that begins before `until`, no more than lies before it."""
        piece = self.pieces.popleft()
        self.size -= piece.size
        if piece.t[0] <= until < piece.t[-1]:
            cut = int(np.argmax(piece.t > until))
            self.pieces.appendleft(piece.part(cut, None))
            self.size += self.pieces[0].size
            piece = piece.part(0, cut)
        return piece.chunk


@dataclass
class _PendingMarker:
    """A marker. Samples go before it if they lie before `place` and arrived no later than `cutoff`."""

    marker: Marker
    place: float
    arrived: float
    cutoff: float = math.inf


class InletMerger:
    """Takes chunks with stamps in `t`, and markers; gives them back in time order."""

    def __init__(self, queue_bytes: float) -> None:
        self._queue_bytes = queue_bytes
        self._queues: dict[str, _InletQueue] = {}
        self._markers: deque[_PendingMarker] = deque()

    @property
    def empty(self) -> bool:
        """Whether nothing waits."""
        return not self._markers and not any(queue.pieces for queue in self._queues.values())

    def open(self, stream: str) -> None:
        """From now on, samples of this stream may be on their way."""
        self._queues = {name: queue for name, queue in self._queues.items() if queue.open or queue.pieces}
        queue = self._queues.setdefault(stream, _InletQueue())
        queue.open, queue.newest = True, None

    def close(self, stream: str) -> None:
        """No more will come; what has come is still given out."""
        self._queues[stream].open = False

    def has_room(self, stream: str | None) -> bool:
        """Whether more of this stream, or for None more markers, may be put."""
        if stream is None:
            return len(self._markers) < _MARKERS
        return self._queues[stream].size < self._queue_bytes

    def put(self, item: Item, now: float) -> None:
        """Add what arrived at `now`. A marker without a stamp goes after all that was sent before it."""
        self._set_cutoffs(now)
        if isinstance(item, Marker):
            self._markers.append(_PendingMarker(item, math.inf if item.t is None else item.t + _TIE_S, now))
        else:
            assert item.t is not None
            self._queues[item.stream].append(item, item.t, now)

    def take(self, now: float) -> list[Item]:
        """The next items that need wait no longer; at an infinite `now`, none waits."""
        self._set_cutoffs(now)
        items: list[Item] = []
        while len(items) < _BATCH and (item := self._next(now)):
            items.append(item)
        return items

    def _next(self, now: float) -> Item | None:
        queues = [queue for queue in self._queues.values() if queue.pieces]
        until = math.inf
        if self._markers:
            pending = self._markers[0]
            until = pending.place
            early = [queue for queue in queues if queue.pieces[0].arrived <= pending.cutoff]
            before = [queue for queue in early if queue.pieces[0].t[0] <= until]
            if not before and (pending.cutoff < math.inf or now == math.inf or self._all_reached(until)):
                return self._markers.popleft().marker
            queues = before or [queue for queue in early if not queue.pieces[0].fast]
        free = (queue for queue in queues if not self._must_wait(queue.pieces[0], now))
        first = min(free, key=lambda queue: queue.pieces[0].t[0], default=None)
        return first.pop(until) if first else None

    def _all_reached(self, t: float) -> bool:
        newest = (queue.newest for queue in self._queues.values() if queue.open)
        return all(stamp is not None and t - 2 * _TIE_S <= stamp < t + _OTHER_CLOCK_S for stamp in newest)

    def _must_wait(self, piece: _HeldChunk, now: float) -> bool:
        if not piece.fast or now == math.inf:
            return False
        if now - piece.arrived < _MARKER_GRACE_S:
            return True
        for queue in self._queues.values():
            reached = queue.pieces[0].t[0] if queue.pieces else queue.newest
            behind = reached is None or _PIECE_S < piece.t[0] - reached < _OTHER_CLOCK_S
            more_coming = queue.open and now - max(piece.arrived, queue.fast_at) < _QUIET_S
            if behind and (queue.pieces or more_coming):
                return True
        return False

    def _set_cutoffs(self, now: float) -> None:
        """Give a cutoff to each marker before which no more samples can be on their way."""
        if not self._markers or self._markers[-1].cutoff < math.inf:
            return
        for pending in self._markers:
            if pending.cutoff == math.inf:
                if not all(self._caught_up(queue, pending.arrived, now) for queue in self._queues.values()):
                    return
                pending.cutoff = math.nextafter(now, -math.inf)

    def _caught_up(self, queue: _InletQueue, marker_arrived: float, now: float) -> bool:
        if not queue.open:
            return True
        if queue.size >= self._queue_bytes:  # its inlet is not being read, so its silence says nothing
            queue.fast_at = queue.full_at = now
            return False
        if now - queue.fast_at < _QUIET_S:
            return now - max(marker_arrived, queue.full_at) > _LONGEST_WAIT_S
        steady = now - queue.flowing_since > _QUIET_S and queue.arrived > marker_arrived + _LONGEST_STEP_S
        return steady or now - marker_arrived > _QUIET_S
