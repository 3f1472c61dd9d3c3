"""Totals by local date, from the samples and from the finals of gait and of the Timed Up and Go.

Every minute, a window's `samples` and `finals` are entered into the `diary`, which is the carry. `dates`
keeps the last few days there, and `totals` adds one up. This file says when a day's totals go out.
"""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import msgspec

from algorithms.sensors.channels import LOCATIONS, has_sensor, sensor_channels
from streamer.analyses.day.dates import KeptDates
from streamer.analyses.day.diary import RISES_FROM, STEPS_FROM, DateReport, Diary, DiaryHead
from streamer.analyses.day.events import EVENT_TYPES
from streamer.analyses.day.finals import count_finals
from streamer.analyses.day.samples import count_samples, dated_samples, span_of
from streamer.analyses.day.settings import DaySettings, machine_timezone
from streamer.analyses.day.totals import DayTotals
from streamer.core.analysis import Analysis, Track, WindowRule
from streamer.core.findings import Finding
from streamer.core.window import PERIOD, Window
from streamer.presentation.words import is_dated

_EVERY_S = 60.0
_UNASKED_AFTER_S = 3600.0  # a visit to the lab is no day
_GOES_ON = (PERIOD, "renew")
_UNDATED = (
    "there are no totals by day: the samples' times are not dates. They need Unix time stamps, or a column "
    "of dates"
)
_TOO_LATE = "samples of {} came after its totals were closed, and are not counted; analyze the day's files"


class DayAnalysis(Analysis):
    """One track of all accelerometers and gyroscopes whose place on the body is known."""

    name = "day"
    event_types = EVENT_TYPES
    settings_type = DaySettings
    code_settings = ()
    needs = (STEPS_FROM, RISES_FROM)
    requires = "an accelerometer or a gyroscope on the body, best on the lower back"
    settings: DaySettings

    @classmethod
    def live_defaults(cls) -> Mapping[str, Any]:
        return {"timezone": machine_timezone()}

    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        sensors = [
            (at, kind) for at in LOCATIONS for kind in ("acc", "gyr") if has_sensor(channels, at, kind)
        ]
        names = tuple(name for sensor in sensors for name in sensor_channels(*sensor))
        return [Track("body", names)] if names else []

    def rule(self) -> WindowRule:
        return WindowRule(every_s=_EVERY_S)

    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        samples = dated_samples(window)
        if not (carry or samples or window.asked):
            return [], carry
        diary = Diary(carry)
        head, dates = diary.head, KeptDates(diary, window.person.timezone or self.settings.timezone)
        count_samples(window, samples, dates.open_slot)
        count_finals(window.finals, window.person.height_m, dates.open_slot)
        for start, end in (span_of(stretch) for own in samples.values() for stretch in own):
            head.first, head.last = min(start, head.first or math.inf), max(end, head.last or -math.inf)

        reporting = window.asked or (head.last or 0.0) - (head.first or 0.0) >= _UNASKED_AFTER_S - 1e-3
        findings = list(self._reports(window, diary, dates)) if reporting else []
        notices = [("too_late", _TOO_LATE.format(day)) for day in sorted(dates.refused)]
        if window.asked and not is_dated(window.end) and window.end > window.start:
            notices.append(("undated", _UNDATED))
        findings += _untold(window, head, notices)
        dates.forget_old(window.end)
        if window.reason != PERIOD:
            head.recording += 1
        return findings, diary.carry()

    def _reports(self, window: Window, diary: Diary, dates: KeptDates) -> Iterator[Finding]:
        """Those that are due, oldest first. A date waits until the one before it has all its finals."""
        head, last = diary.head, window.reason not in _GOES_ON
        settled = window.end if window.settled_until is None else window.settled_until
        # Less half a period, as the ticks are whole periods apart only before rounding.
        waited_s = abs(window.end - (head.reported_at or -math.inf)) + _EVERY_S / 2
        for name, report in sorted(head.dates.items()):
            if report.complete and not report.changed and report.span[1] <= settled:
                continue
            late, (start, end) = dates.is_late(name), report.span
            complete = settled >= end or (report.complete and (late or window.end < start)) or (late and last)
            due = last or not report.digest or waited_s >= self.settings.update_s
            if complete == report.complete and not (report.changed and due):
                continue
            if window.reason == PERIOD and settled <= diary.first_sample(report.span) < window.end:
                continue
            report.complete, report.changed = complete, False
            totals = DayTotals(diary, report.span, dates.zone, self.settings.wear, window.person.height_m)
            if totals.spans and (data := _if_new(name, report, head.timezone, totals)):
                head.reported_at, head.newest_date = window.end, head.newest_date if late else name
                until = end if complete else min(totals.spans[-1][1], end)
                yield Finding("day", start, until, data | {"late": late}, f"{name}/{window.id}")

    @classmethod
    def report_section(cls) -> object:
        from streamer.analyses.day.report import SECTION

        return SECTION


def _if_new(name: str, report: DateReport, timezone: str, totals: DayTotals) -> dict[str, Any] | None:
    """An event's data, unless the last one said the same."""
    length_s = report.span[1] - report.span[0]
    data = {"date": name, "timezone": timezone, "length_s": length_s, "complete": report.complete}
    data |= totals.data
    before, report.digest = (
        report.digest,
        hashlib.blake2b(msgspec.json.encode(data), digest_size=8).hexdigest(),
    )
    return None if report.digest == before else data


def _untold(window: Window, head: DiaryHead, notices: Sequence[tuple[str, str]]) -> list[Finding]:
    """Each is said once, until the samples stop."""
    new = [(state, message) for state, message in notices if message not in head.told]
    head.told = [*head.told, *(message for _, message in new)][-8:] if window.reason in _GOES_ON else []
    return [
        Finding(
            "sensor", window.end, window.end, {"state": state, "stream": None, "message": message}, message
        )
        for state, message in new
    ]
