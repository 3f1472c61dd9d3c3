"""Trends from day to day. A day without a value is a gap, and an unsure value is hollow and joins no line."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta, tzinfo
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from replay.timing.zones import local_date
from streamer.analyses.day.report_rows import key
from streamer.analyses.day.tables import CalendarDay
from streamer.analyses.day.today import SHORT_WALKS
from streamer.core.events import Event
from streamer.presentation.colours import BLUE, ORANGE
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.figures import Panel, figure, side_by_side
from streamer.presentation.local_time import date_words
from streamer.presentation.markup import caption, element
from streamer.presentation.traces import Trace
from streamer.presentation.words import counted

LONG_WALKS = "wb_30__walking_speed_mps__avg"

_MOST_TICKS = 7
_LARGE_MARKS = 31  # days; more get smaller ones
_NO_SAMPLES = "#e9ecf0"
_STYLES = ((BLUE, "circle"), (ORANGE, "diamond"))  # as in report.css
_MARGIN_PX = {"l": 56, "r": 16, "t": 6, "b": 38}


class _Point(NamedTuple):
    date: date
    value: float
    words: str
    sure: bool


class _Chart(NamedTuple):
    title: str
    unit: str
    series: Mapping[str, list[_Point]]
    explanation: str

    @property
    def values(self) -> list[float]:
        return [point.value for points in self.series.values() for point in points]


class TimedTests:
    """The times of a person's Timed Up and Go tests by date, those with any doubt apart from the others."""

    def __init__(self, tests: Iterable[Event], zone: tzinfo) -> None:
        self.sure: dict[date, list[float]] = defaultdict(list)
        self.doubtful: dict[date, list[float]] = defaultdict(list)
        for test in tests:
            data = test.data
            doubted = data.get("doubts") or data.get("guessed_transitions")
            times = self.doubtful if doubted or DoubtfulFigures.of(data).covers("total_s") else self.sure
            times[local_date(test.start, zone)].append(data["total_s"])


def trends(days: Sequence[CalendarDay], tests: TimedTests) -> Iterator[Element]:
    """A figure for each measure that has a value."""
    speeds = {
        "Short walks (10 to 30 s)": _of_totals(days, SHORT_WALKS, "{:.2f} m/s"),
        "Longer walks": _of_totals(days, LONG_WALKS, "{:.2f} m/s"),
    }
    charts = [
        _Chart("Steps", "steps a day", {"": _of_totals(days, "steps", "{:,} steps")}, ""),
        _Chart(
            "Walking speed",
            "m/s",
            speeds,
            "An estimate of the day's mean. Higher is faster; 1 m/s is 3.6 km/h.",
        ),
        _Chart(
            "Standing up",
            "times a day",
            {"": _of_totals(days, "stand_ups", "stood up {:,} times")},
            "How often the person rose from sitting.",
        ),
        _Chart(
            "Timed Up and Go (TUG)",
            "seconds",
            {"": _of_tests(days, tests)},
            "The time to stand up, walk a little, turn, walk back and sit down. Lower is faster. A point is "
            "the middle one of that day's tests, and hollow if their timing is in doubt. An everyday errand "
            "of that shape counts too, whatever its length.",
        ),
    ]
    if not any(chart.values for chart in charts):
        return
    yield element("h3", "Trends")
    yield key({"sure": "A full day", "unsure": "Only part of a day", "missing": "Nothing recorded"})
    yield side_by_side([_drawn(days, chart) for chart in charts if chart.values])
    if lacking := [chart.title for chart in charts if not chart.values]:
        yield caption(f"No figures on any of these days for: {', '.join(lacking)}.")


def _of_totals(days: Sequence[CalendarDay], name: str, wording: str) -> list[_Point]:
    return [
        _Point(
            day.date,
            value,
            wording.format(value) + f" ({day.shortfall})" * bool(day.shortfall),
            not day.shortfall,
        )
        for day in days
        if (value := day.get(name)) is not None
    ]


def _of_tests(days: Sequence[CalendarDay], tests: TimedTests) -> list[_Point]:
    points = []
    for day in days:
        for by_date, sure in ((tests.sure, True), (tests.doubtful, False)):
            if times := by_date.get(day.date):
                middle = statistics.median(times)
                words = f"{middle:.1f} s{'' if sure else '?'} ({counted(len(times), 'test')}"
                points.append(_Point(day.date, middle, words + (")" if sure else " in doubt)"), sure))
    return points


def _drawn(days: Sequence[CalendarDay], chart: _Chart) -> Element:
    series = list(zip(chart.series.items(), _STYLES, strict=False))
    traces = [trace for own, style in series for trace in _traces(days, *own, *style)]
    # From nought, or a change of a few percent would look like a fall.
    axis = {"range": [0, 1.1 * max(chart.values) or 1], "tickformat": ",~g"}
    layout = _date_axis(days) | {"margin": _MARGIN_PX, "showlegend": False, "annotations": []}
    return element(
        "div",
        element("h4", chart.title),
        figure("", [Panel(chart.title, chart.unit, traces, 100, axis | {"domain": [0, 1]})], layout=layout),
        *([key({symbol: name for (name, own), (_, symbol) in series if own})] if len(series) > 1 else []),
        *([caption(chart.explanation)] if chart.explanation else []),
        class_="trend",
    )


def _traces(
    days: Sequence[CalendarDay], name: str, points: Sequence[_Point], colour: str, symbol: str
) -> Iterator[Trace]:
    """Their x is the day's place among `days`."""
    for sure in (True, False):
        by_date = {point.date: point for point in points if point.sure == sure}
        if not by_date:
            continue
        own = [by_date.get(day.date) for day in days]
        marker = {
            "color": colour,
            "symbol": symbol + "-open" * (not sure),
            "line": {"width": 1.5 * (not sure)},
        }
        yield {
            "name": name if sure else f"{name}?",
            "x": list(range(len(days))),
            "y": [point and round(point.value, 3) for point in own],
            "hovertext": [f"{date_words(point.date)}: {point.words}" if point else "" for point in own],
            "hoverinfo": "text",
            "mode": "lines+markers" if sure else "markers",
            "marker": marker | {"size": 9 if len(days) <= _LARGE_MARKS else 5},
            "line": {"color": colour, "width": 1.5},
        }


def _date_axis(days: Sequence[CalendarDay]) -> dict[str, Any]:
    every = -(-len(days) // _MOST_TICKS)
    every = every if every < 4 else -(-every // 7) * 7  # whole weeks
    places = range((len(days) - 1) % every, len(days), every)
    dates = [days[0].date + timedelta(place) for place in places]
    labels = []
    for n, each in enumerate(dates):
        month = "" if n and dates[n - 1].month == each.month else f"{each:%b}"  # a phone has no room for more
        labels.append(f"{each:%a}<br>{each.day} {month}" if every < 7 else f"{each.day}<br>{each:%b}")
    band = {"type": "rect", "yref": "y domain", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    empty = [place for place, day in enumerate(days) if day.totals is None]
    return {
        "xaxis": {
            "range": [-0.5, len(days) - 0.5],
            "tickvals": list(places),
            "ticktext": labels,
            "tickangle": 0,
            "tickfont": {"size": 11},
            "fixedrange": True,
            "showgrid": False,
            "showline": True,
        },
        "shapes": [
            band | {"x0": place - 0.5, "x1": place + 0.5, "fillcolor": _NO_SAMPLES} for place in empty
        ],
    }
