"""A row per day: when the sensor was worn and when the person walked, beside that day's totals."""

import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from itertools import groupby
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfoNotFoundError

from replay.timing import zones
from streamer.analyses.day.tables import CalendarDay
from streamer.core.events import Event
from streamer.presentation.local_time import DAY_S, date_words, duration_words, time_of_day
from streamer.presentation.markup import caption, element, fold
from streamer.presentation.words import counted, distance_words

Span = Sequence[float]

_OPEN_ROWS = 14
_SINGLE_EMPTY_DAYS = 3  # more in a row share one row
# The drawing's units: minutes across, and down first the hours' bars and then the band of wear.
_MINUTES, _BARS, _BAND = 1440, 26, 14
_LEAST_BAR, _LEAST_MARK = 1.5, 2.0  # so that a few steps, and a short walk, still show

TOTALS: dict[str, tuple[str, Callable[[float], str]]] = {
    "steps": ("Steps", "{:,.0f}".format),
    "walking_s": ("Walking", duration_words),
    "distance_m": ("Distance", distance_words),
    "stand_ups": ("Stood up", lambda count: counted(round(count), "time")),
    "worn_s": ("Sensor worn", duration_words),
}


def day_rows(days: Sequence[CalendarDay], walks: Sequence[Span], zone: tzinfo) -> Iterator[Element]:
    """The newest first. `walks` are in order, and `zone` is that of the rest of the page."""
    recorded = [day for day in days if day.totals]
    tallest = max((steps or 0 for day in recorded for steps in day.get("steps_by_hour") or ()), default=0)
    notes = [day.get("notes") for day in recorded]
    always = [text for text in notes[0] if all(text in own for own in notes)] if len(notes) > 1 else []

    def rows(some: Iterable[CalendarDay]) -> Element:
        made = []
        for empty, alike in groupby(some, key=lambda day: day.totals is None):
            run = list(alike)
            if empty and len(run) > _SINGLE_EMPTY_DAYS:
                made.append(
                    _empty_row(f"{date_words(run[-1].date, False)} to {date_words(run[0].date, False)}")
                )
            else:
                made += [_row(day, walks, tallest, zone, always) for day in run]
        return element("div", _headings(), *made, class_="days")

    newest_first = days[::-1]
    yield key(
        {
            "worn": "Sensor worn",
            "walked": "Walking" * bool(walks),
            "off": "Sensor not worn",
            "unrecorded": "Nothing recorded",
            "hours": f"Steps in each hour (tallest bar: {tallest:,})" * bool(tallest),
        }
    )
    yield rows(newest_first[:_OPEN_ROWS])
    for month, in_month in groupby(newest_first[_OPEN_ROWS:], key=lambda day: f"{day.date:%B %Y}"):
        earlier = list(in_month)
        dates = dict.fromkeys(str(day.date.day) for day in (earlier[-1], earlier[0]))
        yield fold(f"{'–'.join(dates)} {month}", [rows(earlier)])
    yield from (caption(f"On every day: {text}") for text in always)


def key(entries: Mapping[str, str]) -> Element:
    """What the marks mean, by their classes in report.css. One without words is left out."""
    items = (element("span", element("i", class_=name), text) for name, text in entries.items() if text)
    return element("p", *items, class_="key")


def _headings() -> Element:
    hours = (element("span", f"{hour}:00", style=f"left:{hour / 0.24:g}%") for hour in range(3, 24, 3))
    titles = (element("div", title, class_="total") for title, _ in TOTALS.values())
    return element(
        "div", element("div"), element("div", *hours, class_="strip"), *titles, class_="day headings"
    )


def _empty_row(dates: str) -> Element:
    told = element("div", "Nothing was recorded. The person may well have walked.", class_="nothing")
    return element("div", element("div", element("b", dates), class_="date"), told, class_="day")


def _row(day: CalendarDay, walks: Sequence[Span], tallest: int, zone: tzinfo, told: Sequence[str]) -> Element:
    if day.totals is None:
        return _empty_row(date_words(day.date, year=False))
    own_zone = _zone_of(day.totals)
    flags = [element("span", day.shortfall, class_="flag")] if day.shortfall else []
    totals = [
        element(
            "div",
            element("small", title),
            "–" if day.get(name) is None else in_words(day.get(name)),
            class_="total",
        )
        for name, (title, in_words) in TOTALS.items()
    ]
    remarks = [*_remarks(day.totals, own_zone, zone), *(t for t in day.get("notes") if t not in told)]
    return element(
        "div",
        element("div", element("b", date_words(day.date, year=False)), " ", *flags, class_="date"),
        element("div", _strip(day.totals, walks, tallest, own_zone), class_="strip"),
        *totals,
        *([element("div", " ".join(remarks), class_="remarks")] if remarks else []),
        class_="day partial" if day.shortfall else "day",
    )


def _zone_of(totals: Event) -> tzinfo:
    try:
        return zones.zone(totals.data["timezone"])
    except (ZoneInfoNotFoundError, ValueError):
        return UTC


def _remarks(totals: Event, own_zone: tzinfo, zone: tzinfo) -> Iterator[str]:
    data = totals.data
    if not data["complete"]:
        over = totals.end >= totals.start + data["length_s"] - 1
        yield (
            "Not all of it is counted yet."
            if over
            else f"Counted until {time_of_day(totals.end, own_zone, '%H:%M')}, when the data end."
        )
    if data["length_s"] != DAY_S:
        way = "back" if data["length_s"] > DAY_S else "forward"
        yield f"The clocks went {way}, so this day had {data['length_s'] / 3600:g} hours."
    if str(own_zone) != str(zone):
        yield f"This day was counted by the clocks of {own_zone}."


def _strip(totals: Event, walks: Sequence[Span], tallest: int, zone: tzinfo) -> Element:
    """Across it runs the clock, so that all rows share their hours, also on a day of 23 or 25."""
    data, midnight = totals.data, totals.start
    next_midnight = midnight + data["length_s"]

    def minute(t: float) -> float:
        moment = datetime.fromtimestamp(max(t, midnight), zone)
        return _MINUTES if t >= next_midnight else moment.hour * 60 + moment.minute + moment.second / 60

    def band(name: str, spans: Iterable[Span]) -> Element:
        merged: list[list[float]] = []
        for left, right in sorted(sorted((minute(start), minute(end))) for start, end in spans):
            if merged and left <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], right)
            else:
                merged.append([left, max(right, left + _LEAST_MARK)])
        boxes = (f"M{left:.1f} {_BARS}H{right:.1f}v{_BAND}H{left:.1f}z" for left, right in merged)
        return element("path", d="".join(boxes), class_=name)

    worn, off = data.get("worn_spans") or [], data.get("off_body_spans") or []
    first, stop = (bisect.bisect_left(walks, t, key=lambda walk: walk[0]) for t in (midnight, next_midnight))
    # A walk that began before midnight goes on in this row.
    walked = [walk for walk in walks[max(first - 1, 0) : stop] if walk[1] > midnight]
    shapes = [
        # Without an accelerometer there are no spans, and an empty band would say "not recording".
        *([band("unrecorded", [(midnight, totals.end)])] if data["worn_s"] is not None else []),
        band("worn", worn),
        band("off", off),
        element(
            "path", d="".join(f"M{x} 0v{_BARS + _BAND}" for x in range(0, _MINUTES + 1, 180)), class_="grid"
        ),
        band("walked", walked),
        *_hour_bars(data.get("steps_by_hour") or [], tallest),
    ]
    spans = ", ".join("–".join(time_of_day(t, zone, "%H:%M") for t in span) for span in worn)
    told = f"Worn {spans}" if worn else "Wear unknown" if data["worn_s"] is None else "Not worn"
    box = f"0 0 {_MINUTES} {_BARS + _BAND}"
    return element(
        "svg", element("title", told), *shapes, viewBox=box, preserveAspectRatio="none", role="img"
    )


def _hour_bars(by_hour: Sequence[int | None], tallest: int) -> Iterator[Element]:
    for hour, steps in enumerate(by_hour):
        if steps:
            height = max((_BARS - 2) * steps / tallest, _LEAST_BAR)
            told = element("title", f"{hour}:00–{hour + 1}:00: {steps:,} steps")
            outline = f"M{60 * hour + 5} {_BARS - 1}h50v{-height:.1f}h-50z"
            yield element("path", told, d=outline, class_="hours")
