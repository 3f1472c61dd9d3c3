"""The days, with which a report opens: first in plain words for a relative, then for a physiotherapist."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from importlib.resources import files
from xml.etree.ElementTree import Element

from streamer.analyses.day import tables
from streamer.analyses.day.report_mobility import mobility_part
from streamer.analyses.day.report_rows import TOTALS, day_rows
from streamer.analyses.day.report_trends import LONG_WALKS, TimedTests, trends
from streamer.analyses.day.tables import VALID_WEAR_S, CalendarDay
from streamer.analyses.day.today import SHORT_WALKS
from streamer.presentation.local_time import date_words, duration_words
from streamer.presentation.markup import RowLister, caption, element, note, table, unbroken
from streamer.presentation.rows import Row
from streamer.presentation.section import Calendar, Section
from streamer.presentation.subject import SubjectResults
from streamer.presentation.words import is_dated

_WEEK = 7
_FULL_H = VALID_WEAR_S // 3600
_TYPICAL = {
    "steps": ("steps", TOTALS["steps"][1]),
    "walking_s": ("of walking", TOTALS["walking_s"][1]),
    "distance_m": ("walked (estimate)", TOTALS["distance_m"][1]),
    SHORT_WALKS: ("speed in short walks", "{:.2f} m/s".format),
    "stand_ups": ("up from sitting", TOTALS["stand_ups"][1]),
}
_COMPARED = {
    **{name: TOTALS[name] for name in ("steps", "walking_s", "stand_ups")},
    SHORT_WALKS: ("Speed, short walks", "{:.2f} m/s".format),
    LONG_WALKS: ("Speed, longer walks", "{:.2f} m/s".format),
    "worn_s": TOTALS["worn_s"],
}
_PART_DAYS = (
    f"Little wear is {_FULL_H} hours or less. On a day with a yellow label the person may have done more "
    "than was counted, so the typical day leaves it out. A dash means unknown, not zero."
)
_ESTIMATES = (
    "Distance and speed are estimates. From a sensor on the back they come out too high for short steps, as "
    "in a small room, so trust their changes more than their size."
)
_APART = (
    "Left out here, as more than a year away: {}. Perhaps the sensor's clock was not set. days.csv has those "
    "totals, and --from and --to show them."
)
_NO_TOTALS = (
    "There are no totals by day here: an earlier release made these results, or the day analysis was off. To "
    "get them, analyse the stored recordings again into a new folder, with the person's time zone: "
)
_AGAIN = "kinestream analyze DIR/recordings/*/*.h5 --set day.timezone=Europe/Rome --out NEW --report"


def _opening(listed: RowLister, results_of: Callable[[str], SubjectResults]) -> list[Element]:
    periods, zone = tables.periods(listed.subject), listed.subject.zone or UTC
    every_day = max(periods, key=_recorded_s, default=[])
    if not any(day.totals for day in every_day):
        if listed.subject.of_type("day"):
            return [note(f"There are no totals {listed.subject.dates}.")]
        return [element("p", _NO_TOTALS, element("code", _AGAIN), class_="note")]
    days = every_day[-listed.most :]
    bouts = results_of("gait").of_type("gait_bout")
    walks = sorted((bout.start, bout.end) for bout in bouts if bout.data["activity"] == "walk")
    tests = TimedTests((test for test in results_of("tug").of_type("tug") if is_dated(test.start)), zone)
    parts = [element("p", f"{_first_to_last(every_day)}, in local time ({zone}). {_coverage(every_day)}")]
    if apart := [_first_to_last(days) for days in periods if days is not every_day]:
        parts.append(note(_APART.format("; ".join(apart))))
    parts += [*_typical(every_day), *_then_and_now(every_day, tests)]
    parts += [element("h3", "Each day" if len(days) > 1 else "The day"), *day_rows(days, walks, zone)]
    if len(days) < len(every_day):
        newest = f"the newest {len(days):,} of {len(every_day):,} days"
        parts.append(caption(f"Rows and trends show {newest}. Ask for others with --from and --to."))
    parts.append(caption(_PART_DAYS))
    if any(day.get("distance_m") or day.get(SHORT_WALKS) for day in days):
        parts.append(caption(_ESTIMATES))
    parts += trends(days, tests) if len(days) > 1 else ()
    return [*parts, *mobility_part(every_day)]


def _recorded_s(days: Sequence[CalendarDay]) -> float:
    return sum(day.get("recorded_s") or 0.0 for day in days)


def _first_to_last(days: Sequence[CalendarDay]) -> str:
    return " to ".join(dict.fromkeys(date_words(day.date) for day in (days[0], days[-1])))


def _coverage(days: Sequence[CalendarDay]) -> str:
    if len(days) == 1:
        return ""
    full = sum(not day.shortfall for day in days)
    empty = sum(day.totals is None for day in days)
    kinds = {"full": full, "counted only in part": len(days) - full - empty, "not recorded": empty}
    told = (f"{count:,} {'is' if count == 1 else 'are'} {kind}" for kind, count in kinds.items() if count)
    return (
        f"Of these {len(days):,} days, {', '.join(told)}. A full day is one that has ended, with the sensor "
        f"worn and counting for more than {_FULL_H} hours."
    )


def _median(days: Sequence[CalendarDay], name: str) -> float | None:
    values = [day.get(name) for day in days if day.get(name) is not None]
    return statistics.median(values) if values else None


def _typical(days: Sequence[CalendarDay]) -> Iterator[Element]:
    full = [day for day in days if not day.shortfall][-_WEEK:]
    medians = ((_median(full, name), *wording) for name, wording in _TYPICAL.items())
    tiles = [
        element("div", element("b", form(value)), words)
        for value, words, form in medians
        if value is not None
    ]
    if len(full) > 1 and tiles:
        yield element("h3", "A typical day")
        yield element("div", *tiles, class_="typical")
        yield caption(f"The middle values (medians) of the last {len(full)} full days, {_dates(full)}.")


def _dates(days: Sequence[CalendarDay]) -> str:
    return " to ".join(f"{day.date.day} {day.date:%b}" for day in (days[0], days[-1]))


def _then_and_now(days: Sequence[CalendarDay], tests: TimedTests) -> Iterator[Element]:
    """The first week of full days beside the last."""
    full = [day for day in days if not day.shortfall]
    if len(full) < 2 * _WEEK:
        if len(full) > 1:
            yield caption(
                f"These are too few days to tell a change from the usual ups and downs. After {2 * _WEEK} "
                "full days, the report compares the first week with the last."
            )
        return
    weeks = full[:_WEEK], full[-_WEEK:]
    compared = [(*wording, [_median(week, name) for week in weeks]) for name, wording in _COMPARED.items()]
    times = ([seconds for day in week for seconds in tests.sure.get(day.date, ())] for week in weeks)
    compared.append(
        ("Timed Up and Go", "{:.1f} s".format, [statistics.median(t) if t else None for t in times])
    )
    rows = [
        [title, *(None if value is None else unbroken(form(value)) for value in medians)]
        for title, form, medians in compared
        if medians != [None, None]
    ]
    yield element("h3", "Then and now")
    yield element("div", table(["A typical day", *map(_dates, weeks)], rows), class_="measures")
    yield caption(
        f"The middle values of the first and of the last {_WEEK} full days. Weather, a visit or a sensor "
        "that sits differently change them too. They are no diagnosis: talk a lasting change over with a "
        "doctor or a physiotherapist."
    )


def _summary(subject: SubjectResults) -> Row:
    days = [day for day in tables.calendar_days(subject) if day.totals]
    recorded = unbroken(duration_words(_recorded_s(days)))
    return {"Recorded": recorded, "Days": len(days)} if days else {}


def _timezone(subject: SubjectResults) -> str | None:
    totals = tables.newest_totals(subject)
    asked = [event for day, event in totals.items() if day in subject.dates] or list(totals.values())
    return asked[-1].data["timezone"] if asked else None


SECTION = Section(
    rank=5,
    tables=tables.TABLES,
    tabulated=["day"],
    summary=_summary,
    citations=[
        "Time off the body: van Hees et al., PLoS ONE 8:e61691, 2013.",
        "Measures of a day's walking: those of Mobilise-D, as its package mobgap defines them.",
    ],
    calendar=Calendar(
        timezone=_timezone,
        default_timezone=lambda subject: next((each.timezone for each in subject.settings), None),
        dates=lambda subject: list(tables.newest_totals(subject)),
        opening=_opening,
        style=files(__package__).joinpath("report.css").read_text("utf-8"),
    ),
)
