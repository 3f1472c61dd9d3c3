"""What came from a live source in a few seconds, as a recording per subject."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

import msgspec
import numpy as np

from replay.errors import InputError
from replay.formats.common.gridding import GridStream, on_a_grid
from replay.items import Chunk, Item, Marker, sample_times
from replay.opening.joining import assemble
from replay.recording import Recording
from replay.timing.uptime import items_on_unix_time
from streamer.offline.inspection.segments import change_notes, gaps_before, same_layout, segment_name

log = logging.getLogger(__name__)

_MOST_VALUES = 10_000_000
_ITEM_VALUES = 100  # what an item costs beside its samples


@dataclass
class _SubjectItems:
    arrived: list[Item] = field(default_factory=list)
    chunks: dict[str, list[Chunk]] = field(default_factory=dict)
    markers: list[Marker] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def sort(self) -> None:
        """Fill `chunks` and `markers` from what has arrived, with uptimes moved onto Unix time."""
        self.chunks, self.markers, newest = {}, [], None
        for item in items_on_unix_time(self.arrived):
            if isinstance(item, Marker):
                self.markers.append(msgspec.structs.replace(item, t=newest) if item.t is None else item)
            else:
                self.chunks.setdefault(item.stream, []).append(item)
                newest = float(sample_times(item)[-1])


class LiveCapture:
    """A bounded store of live items. `units` has the sender's units for a subject, stream and channels."""

    def __init__(self) -> None:
        self.units: dict[tuple[str, str, tuple[str, ...]], Mapping[str, str]] = {}
        self._subjects: dict[str, _SubjectItems] = {}
        self._values = 0

    @property
    def full(self) -> bool:
        """Whether there is no room for more."""
        return self._values >= _MOST_VALUES

    @property
    def empty(self) -> bool:
        """Whether nothing has come yet."""
        return not self._values

    def add(self, name: str, item: Item) -> None:
        """Take one item of the subject `name`."""
        if self.full:
            return
        self._subjects.setdefault(name, _SubjectItems()).arrived.append(item)
        self._values += _ITEM_VALUES + (item.samples.size if isinstance(item, Chunk) else 0)

    def arrived(self, name: str) -> list[Item]:
        """A subject's items as they came."""
        return self._subjects[name].arrived

    def recordings(self) -> Iterator[Recording]:
        """A recording for each subject that sent enough to measure a rate."""
        for name, subject in sorted(self._subjects.items()):
            subject.sort()
            streams = [self._segments(name, stream) for stream in subject.chunks]
            if any(streams):
                yield _assemble(name, streams, subject)
            else:
                log.warning("%s: %s", name, "; ".join(subject.notes) or "markers came, but no samples")

    def _segments(self, name: str, stream: str) -> list[GridStream]:
        """A stream, cut where it changes. As in the processor, a change takes two chunks that agree."""
        subject = self._subjects[name]
        first, *rest = subject.chunks[stream]
        groups = [[first]]
        for chunk, following in zip_longest(rest, rest[1:]):
            if same_layout(groups[-1][0], chunk):
                groups[-1].append(chunk)
            elif following and same_layout(chunk, following):
                groups.append([chunk])
        if odd := 1 + len(rest) - sum(map(len, groups)):
            subject.notes.append(
                f"{stream}: lone messages with other channels or another rate are left out: {odd}"
            )
        segments: list[GridStream] = []
        for chunks in groups:
            units = self.units.get((name, stream, chunks[0].channels), {})
            segment = segment_name(stream, len(segments) + 1, subject.chunks)
            for info, runs in _on_a_grid(segment, chunks, subject.notes):
                pause = gaps_before(info.start, info.rate_hz, [each.info for each in segments[-1:]])
                segments.append(GridStream(replace(info, units=units, gaps=pause + info.gaps), runs))
        return segments


def _on_a_grid(name: str, chunks: list[Chunk], notes: list[str]) -> list[GridStream]:
    """The chunks as one regular stream, or as none if they do not show a rate."""
    t = np.concatenate([sample_times(chunk) for chunk in chunks])
    values = np.concatenate([chunk.samples for chunk in chunks])
    try:
        placed = on_a_grid(chunks[0].channels, lambda: [t], lambda: [(t, values)], name, notes)
    except InputError as error:
        notes.append(f"{name} sends {', '.join(chunks[0].channels)}, but {error}")
        return []
    if placed is None:
        return []
    (info, runs), declared = placed[0], chunks[0].rate_hz
    if declared and abs(info.rate_hz / declared - 1) > 0.02:
        notes.append(f"{name} declares {declared:g} Hz but delivers {info.rate_hz:.4g} Hz")
    return [GridStream(replace(info, name=name), runs)]


def _assemble(name: str, streams: list[list[GridStream]], subject: _SubjectItems) -> Recording:
    infos = [[segment.info for segment in segments] for segments in streams]
    changes = change_notes(infos, min(info.start for info in chain(*infos)))
    channels = [channel for info in chain(*infos) for channel in info.channels]
    # Over LSL a stream that changed comes back under a new name.
    in_turn = bool(changes) or len(set(channels)) < len(channels)
    return assemble(name, list(chain(*streams)), subject.markers, [*changes, *subject.notes], in_turn)
