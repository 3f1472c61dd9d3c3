"""What the parts of one subject's live stage share."""

from dataclasses import dataclass, field, replace

from replay.items import Marker
from streamer.core.events import Event, make_event, plain
from streamer.core.final_stage import ClosedWindow
from streamer.core.findings import Finding
from streamer.core.settings import CoreSettings


@dataclass
class SubjectContext:
    """One subject's name, settings and markers (in time order), and in `out` what has just been decided."""

    subject: str
    settings: CoreSettings
    cut: bool
    out: list[Event | ClosedWindow]
    markers: list[tuple[float, Marker]] = field(default_factory=list)

    def notify(self, *findings: Finding) -> None:
        """Emit findings that belong to no analysis, and are final at once."""
        self.out += [notice(self.subject, finding) for finding in findings]


def notice(subject: str, finding: Finding) -> Event:
    return make_event(subject, "", 0.0, replace(finding, data=plain(finding.data)), "final", finding.end)
