"""What the parts of one subject's live stage share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from replay.items import Marker
from streamer.core.axis.time_axis import TimeAxis
from streamer.core.events import Event, checked, make_event
from streamer.core.final_stage import ClosedWindow
from streamer.core.findings import Finding
from streamer.core.ids import fingerprint_between
from streamer.core.settings import CoreSettings
from streamer.core.streams.stream import Stream

_SURELY_HELD_S = 10.0  # they keep `planned_track.REACH_S`


@dataclass
class SubjectContext:
    """One subject's name, settings, streams and markers (in time order); `out` has what was just decided."""

    subject: str
    settings: CoreSettings
    cut: bool
    out: list[Event | ClosedWindow]
    streams: dict[str, Stream]
    axis: TimeAxis
    restarts: int  # of the time axis, in this recording
    markers: list[tuple[float, Marker]] = field(default_factory=list)

    def notify(self, *findings: Finding) -> None:
        """Emit findings that belong to no analysis, and are final at once."""
        self.out += map(self.notice, findings)

    def tell_of_clocks(self) -> None:
        """Emit what the time axis has to say."""
        findings, self.axis.notices = self.axis.notices, []
        self.notify(*findings)

    def notice(self, finding: Finding) -> Event:
        """Such a finding's event. It has the fingerprint of the stream that it is about, or of the first."""
        stream = self.streams.get(finding.data["stream"]) or min(
            self.streams.values(), key=lambda stream: (stream.first, stream.name), default=None
        )
        fingerprint = stream.fingerprint if stream and self.fingerprinted else b""
        return make_event(
            self.subject, "", 0.0, checked(finding), "final", finding.end, fingerprint=fingerprint
        )

    @property
    def fingerprinted(self) -> bool:
        """Whether samples go into this recording's ids."""
        return self.settings.id_version > 1

    def fingerprint(
        self, streams: Iterable[Stream], channels: Sequence[str], start: float, end: float
    ) -> bytes:
        """That of a span which has just passed, as far back as the ring buffers surely reach."""
        start = min(max(start, end - _SURELY_HELD_S), end)
        pieces = [piece for stream in streams for piece in stream.pieces(start, end)]
        return fingerprint_between(start, end, pieces, channels) if self.fingerprinted else b""
