"""The first half of a pipeline: items in; provisional events, notices and closed windows out.

A *recording* lasts from a subject's first item to the marker `end`, or to a control marker that ends it.
Nothing outlives it but `memory`, so replaying a recording's items from that memory repeats it exactly.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from algorithms.dsp.signal import Floats
from replay.items import Chunk, Item, Marker
from streamer.core import notices
from streamer.core.axis.reading import ClockReading
from streamer.core.events import Event
from streamer.core.final_stage import ClosedWindow
from streamer.core.findings import Finding
from streamer.core.settings import CoreSettings
from streamer.core.stream_set import StreamSet
from streamer.core.streams.stream import Stream
from streamer.core.validation import InputValidator
from streamer.core.windows.planned_track import PlannedTrack

END = Marker("end")
IDLE = Marker("idle", control=True)  # nothing has come for a moment: stop waiting for stragglers
SILENCE = Marker("silence", control=True)
SHUTDOWN = Marker("shutdown", control=True)
RENEW = Marker("renew", control=True)  # samples go on, but in a new recording
RESTART = Marker("restart", control=True)  # the processor has come back with other settings
_FAULT = Marker("fault", control=True)


class LiveStage:
    """One subject's clocks, buffers, detectors and windows.

    Call `admit`, and `feed` what it lets in. With `cut` off, whole and given windows have no maximum.
    """

    def __init__(
        self, subject: str, settings: CoreSettings, memory: Mapping[str, Any] | None = None, cut: bool = True
    ) -> None:
        self.subject = subject
        self._usual_settings = settings
        self._cut = cut
        self._out: list[Event | ClosedWindow] = []
        self.on_samples: Callable[[Stream, Floats], None] | None = None
        self.spans: dict[str, tuple[float, float, float]] = {}  # of the last recording: first, last, rate
        self.last_clocks: dict[str, ClockReading] = {}  # at its end
        self._begin_recording(dict(memory or {}))

    def resume_under(self, settings: CoreSettings) -> None:
        """The next recording began earlier, under these settings. Those after it have the usual ones."""
        self._begin_recording(self.memory, settings)

    def _begin_recording(self, memory: dict[str, Any], settings: CoreSettings | None = None) -> None:
        self._settings = settings or self._usual_settings
        self.memory = memory
        self.ended = True
        self._validator = InputValidator(self._settings.limits, memory.get("recent", {}))
        self._end_at: float | None = None
        self._set = StreamSet(self.subject, self._settings, memory, self._cut, self._out, self._show)

    def _show(self, stream: Stream, samples: Floats) -> None:
        if self.on_samples:
            self.on_samples(stream, samples)

    @property
    def streams(self) -> dict[str, Stream]:
        return self._set.streams

    @property
    def head(self) -> float:
        """The time of the newest sample."""
        return self._set.head

    def clocks(self) -> dict[str, ClockReading]:
        return dict(self._set.axis.readings())

    @property
    def tracks(self) -> list[PlannedTrack]:
        return self._set.dispatcher.tracks

    @property
    def markers(self) -> list[tuple[float, Marker]]:
        return self._set.context.markers

    @property
    def interrupted(self) -> bool:
        """Whether the last recording was ended by us, and not by its sender's `end`."""
        return "last" in self.memory

    @property
    def waiting(self) -> bool:
        """Whether `IDLE` would release anything."""
        return self._end_at is not None or self._set.waiting

    @property
    def at_rest(self) -> bool:
        """Whether ending the recording now would close no window."""
        return self._set.at_rest

    def notice(self, finding: Finding) -> Event:
        """The event for a notice that comes from outside the core."""
        return self._set.context.notice(finding)

    def admit(self, item: Item) -> bool:
        """False for a redelivery. Raises InputError for what cannot be used, and then changes nothing."""
        return self._validator.admit(item)

    def feed(self, item: Item | None, defer: bool = False) -> list[Event | ClosedWindow]:
        """With `defer`, the detectors may wait for more of this stream: one long run costs less than many.

        No event changes by that. None, or any item that is not deferred, makes them catch up.
        """
        self._set.defer(item.stream if defer and isinstance(item, Chunk) else None)
        if item is not None:
            self.ended = False
            if isinstance(item, Chunk) and (regular := self._set.axis.pass_regular(item)):
                self._set.take_chunk(regular)
            else:
                self._take_through_axis(item)
            if isinstance(item, Chunk) and self._end_at is not None and self.head >= self._end_at:
                self._finish(END)
        out = self._out.copy()
        self._out.clear()
        return out

    def start_afresh(self) -> list[Event | ClosedWindow]:
        """After `feed` has raised: end the recording, saving what can be saved."""
        try:
            return self.feed(_FAULT)
        except Exception:
            self._out.clear()
            self._begin_recording({})
            return []

    def _take_through_axis(self, item: Item) -> None:
        last = isinstance(item, Marker) and (item.control or _ends(item))
        self._set.axis.take(item, last)
        if not last or item == IDLE:  # a recording that ends has nothing to move
            self._set.move_axis_if_due()
        for ready in self._set.axis.release():
            self._set.take_chunk(ready) if isinstance(ready, Chunk) else self._take_marker(ready)
        self._set.context.tell_of_clocks()

    def _take_marker(self, marker: Marker) -> None:
        lateness_s = self._settings.clock.lateness_s
        if marker == IDLE and self._end_at is None:
            self._set.settle(finish=False)
            for track in self.tracks:
                track.catch_up()
        elif marker.control:
            self._finish(marker if self._end_at is None else END)
        elif not _ends(marker):
            self._set.mark(marker)
        elif (t := self._set.place(marker, self.head)) > self.head + lateness_s > -math.inf:
            self._end_at = t - lateness_s / 2  # it has overtaken its samples
        else:
            self._finish(END)

    def _finish(self, marker: Marker) -> None:
        self._set.close(marker.label)
        streams = [stream for stream in self.streams.values() if stream.epochs]
        self.spans = {
            stream.name: (stream.first, stream.last, stream.epochs[-1].rate_hz) for stream in streams
        }
        self.last_clocks = self.clocks()
        context, schedule, windows = self._set.context, self._set.dispatcher.schedule, self._settings.windows
        if marker == SILENCE:
            context.notify(*(notices.silent(stream) for stream in streams if not stream.silent))
        if streams and windows.kind == "markers" and not schedule.used and marker != RENEW:
            context.notify(notices.no_start(windows.start_label, context.markers, self.head))
        memory: dict[str, Any] = {"recent": self._validator.recent()}
        if clocks := self._set.axis.memory(goes_on=marker.control):
            memory["clocks"] = clocks
        if marker.control:
            memory["last"] = {stream.name: stream.last for stream in streams} or self._set.last_times
        if marker in (SILENCE, RENEW):  # the session goes on, and so do its windows
            memory["schedule"] = schedule.unspent(self.head)
        if marker == RENEW and (learnt := self._set.dispatcher.learnt()):
            memory["learnt"] = learnt
        if marker == RENEW and (factors := self._set.gravity_factors()):
            memory["gravity"] = factors
        self._begin_recording(memory)


def _ends(marker: Marker) -> bool:
    return marker.label.strip().casefold() == END.label
