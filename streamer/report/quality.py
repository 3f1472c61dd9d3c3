"""The page's part on data quality: the warnings, and apart from them the pauses of a life at home."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from streamer.core.events import Event
from streamer.presentation.local_time import duration_words
from streamer.presentation.markup import RowLister, caption, element
from streamer.presentation.rows import Row, event_row
from streamer.presentation.words import counted
from streamer.report.session import StoredSubject

_PAUSE_S = 600.0  # a shorter silence is more likely a fault than a sensor on its charger
_SILENT_WITHIN_S = 1.0


@dataclass
class _Pause:
    start: float
    end: float
    gaps: list[Event]


@dataclass
class _Recurring:
    """Warnings of one kind, about one stream."""

    first: float
    newest: Event
    count: int = 0


class DataQuality:
    """A subject's warnings. Where the page tells clock times, a long silence of all streams is none."""

    def __init__(self, subject: StoredSubject) -> None:
        self._subject = subject
        self._pauses = _pauses(subject) if subject.zone else []
        self._in_pauses = {gap.id for pause in self._pauses for gap in pause.gaps}
        self._last_samples = sorted(gap.start for pause in self._pauses for gap in pause.gaps)
        self._kinds: dict[object, _Recurring] = {}
        self.count = self._gaps = 0
        self._lost_s = self._bridged_s = 0.0
        for event in self._warnings():
            self._tally(event)

    def _warnings(self) -> Iterator[Event]:
        for event in self._subject.of_type("gap", "sensor", "window"):
            if (
                event.data.get("message")
                and event.id not in self._in_pauses
                and not self._begins_pause(event)
            ):
                yield event

    def _begins_pause(self, event: Event) -> bool:
        after = bisect.bisect_left(self._last_samples, event.start - _SILENT_WITHIN_S)
        near = any(t <= event.start + _SILENT_WITHIN_S for t in self._last_samples[after : after + 1])
        return near and event.data.get("state") == "silent"

    def _tally(self, event: Event) -> None:
        data = event.data
        about = (
            str(data.get(key)) for key in ("stream", "location", "analysis", "state", "reason", "bridged")
        )
        kind = self._kinds.setdefault((event.type, *about), _Recurring(event.start, event))
        kind.count, kind.newest = kind.count + 1, event
        self.count += 1
        if lost_s := data.get("lost_s"):
            self._gaps += 1
            self._lost_s += lost_s
            self._bridged_s += lost_s * bool(data["bridged"])

    def parts(self, listed: RowLister) -> Iterator[Element]:
        yield element("h3", "Data quality")
        if self._gaps:
            lost, bridged = map(self._seconds, (self._lost_s, self._bridged_s))
            yield element(
                "p", f"{counted(self._gaps, 'gap')}: {lost} lost, of which {bridged} were interpolated."
            )
        elif not self.count:
            apart = "Apart from the pauses below, no" if self._pauses else "No"
            yield element("p", f"{apart} gap and no fault of a sensor was reported.")
        if self._subject.spans_days and len(self._kinds) < self.count:
            yield from listed(self._by_kind())
            yield caption("Each kind of warning once, in the words of its newest.")
        rows = map(event_row, self._warnings())
        yield from listed(rows, ("start_s", "message"), folded=f"List of {self.count:,} warnings")
        if self._pauses:
            yield from self._about_pauses(listed)

    def _seconds(self, seconds: float) -> str:
        return duration_words(seconds) if self._subject.zone and seconds >= _PAUSE_S else f"{seconds:.2f} s"

    def _by_kind(self) -> list[Row]:
        moment = self._subject.moment
        return [
            {
                "warning": kind.newest.data["message"],
                "times": kind.count,
                "first": moment(kind.first),
                "newest": moment(kind.newest.start),
            }
            for kind in self._kinds.values()
        ]

    def _about_pauses(self, listed: RowLister) -> Iterator[Element]:
        count = counted(len(self._pauses), "pause")
        total = duration_words(sum(pause.end - pause.start for pause in self._pauses))
        yield element(
            "p",
            f"{count} in recording, {total} in all. In a pause no sensor sent anything for "
            f"{_PAUSE_S / 60:.0f} minutes or more, as when it is off, charging or out of reach.",
        )
        rows = [
            {"start_s": pause.start, "end_s": pause.end, "length": duration_words(pause.end - pause.start)}
            for pause in self._pauses
        ]
        yield from listed(rows, folded=f"List of {count}")


def _pauses(subject: StoredSubject) -> list[_Pause]:
    """One sensor that is silent while others go on has a fault, however long it lasts."""
    gaps = (gap for gap in subject.of_type("gap") if gap.data["reason"] == "lost")
    long = [gap for gap in gaps if (gap.data.get("lost_s") or 0.0) >= _PAUSE_S]
    shared: list[_Pause] = []
    for gap in sorted(long, key=lambda gap: gap.start):
        if shared and gap.start < shared[-1].end:
            shared[-1] = _Pause(gap.start, min(gap.end, shared[-1].end), [*shared[-1].gaps, gap])
        else:
            shared.append(_Pause(gap.start, gap.end, [gap]))
    pauses = []
    for pause in shared:
        if {gap.data["stream"] for gap in pause.gaps} >= _streams_at(subject, pause.start):
            # A stream that fell silent long before the others, or came back long after, keeps its warning.
            longest_s = pause.end - pause.start + _PAUSE_S
            pause.gaps = [gap for gap in pause.gaps if gap.end - gap.start < longest_s]
            pauses.append(pause)
    return pauses


def _streams_at(subject: StoredSubject, t: float) -> frozenset[str]:
    """Those of the nearest recording that is still there."""
    recordings = subject.recordings.values()
    nearest = min(recordings, key=lambda each: max(each.start - t, t - each.end), default=None)
    return nearest.streams if nearest else frozenset()
