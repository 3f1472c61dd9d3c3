"""The Mobilise-D measures of each day, for a physiotherapist."""

import statistics
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from streamer.analyses.day.tables import CalendarDay
from streamer.presentation.local_time import date_words
from streamer.presentation.markup import caption, element, fold, table, unbroken

_NEWEST_DAYS = 7
# By the bouts that they are taken over: each measure's name in the tables, its words, and its format.
_MEASURES = {
    "All walking bouts": (
        ("wb_all__count", "Number", "{:,.0f}"),
        ("total_walking_duration_min", "Walking time (min)", "{:.0f}"),
        ("wb_all__n_raw_initial_contacts__sum", "Steps", "{:,.0f}"),
        ("wb_all__n_turns__sum", "Turns", "{:,.0f}"),
        ("wb_all__duration_s__avg", "Duration, median (s)", "{:.1f}"),
        ("wb_all__duration_s__p90", "Duration, P90 (s)", "{:.1f}"),
        ("wb_all__duration_s__var", "Duration, CV", "{:.0%}"),
        ("wb_all__cadence_spm__avg", "Cadence (steps/min)", "{:.0f}"),
        ("wb_all__cadence_spm__var", "Cadence, CV", "{:.1%}"),
        ("wb_all__stride_duration_s__avg", "Stride time (s)", "{:.2f}"),
        ("wb_all__stride_duration_s__var", "Stride time, CV", "{:.1%}"),
    ),
    "Bouts of 10 to 30 s": (
        ("wb_10_30__count", "Number", "{:,.0f}"),
        ("wb_10_30__walking_speed_mps__avg", "Speed (m/s)", "{:.2f}"),
        ("wb_10_30__stride_length_m__avg", "Stride length (m)", "{:.2f}"),
    ),
    "Bouts over 10 s": (
        ("wb_10__count", "Number", "{:,.0f}"),
        ("wb_10__walking_speed_mps__p90", "Speed, P90 (m/s)", "{:.2f}"),
    ),
    "Bouts over 30 s": (
        ("wb_30__count", "Number", "{:,.0f}"),
        ("wb_30__walking_speed_mps__avg", "Speed (m/s)", "{:.2f}"),
        ("wb_30__walking_speed_mps__p90", "Speed, P90 (m/s)", "{:.2f}"),
        ("wb_30__walking_speed_mps__var", "Speed, CV", "{:.1%}"),
        ("wb_30__stride_length_m__avg", "Stride length (m)", "{:.2f}"),
        ("wb_30__stride_length_m__var", "Stride length, CV", "{:.1%}"),
        ("wb_30__cadence_spm__avg", "Cadence (steps/min)", "{:.0f}"),
        ("wb_30__cadence_spm__p90", "Cadence, P90 (steps/min)", "{:.0f}"),
        ("wb_30__stride_duration_s__avg", "Stride time (s)", "{:.2f}"),
    ),
    "Bouts over 60 s": (("wb_60__count", "Number", "{:,.0f}"),),
}


def mobility_part(days: Sequence[CalendarDay]) -> Iterator[Element]:
    """The mean over the last full days, which is how Mobilise-D sums up a week, and the newest days."""
    if not any(day.get("mobility") for day in days):
        return
    full = [day for day in days if not day.shortfall][-_NEWEST_DAYS:]
    newest = [day for day in reversed(days) if day.totals][:_NEWEST_DAYS]
    columns = [full] * (len(full) > 1) + [[day] for day in newest]
    headings = ["", *[f"Mean, last {len(full)} full days"] * (len(full) > 1)]
    headings += [date_words(day.date, year=False) + "*" * bool(day.shortfall) for day in newest]
    rows: list[list[object]] = []
    for bouts, measures in _MEASURES.items():
        rows.append([element("b", unbroken(bouts)), *[""] * len(columns)])
        for name, words, form in measures:
            values = ([day.get(name) for day in some if day.get(name) is not None] for some in columns)
            cells = [unbroken(form.format(statistics.fmean(each))) if each else None for each in values]
            rows.append([element("span", words, title=name), *cells])
    parts = [
        element("p", "Swipe the table sideways for more days.", class_="caption narrow"),
        element("div", table(headings, rows), class_="measures"),
        caption(
            "* Not a full day. A bout is one stretch of walking. Figures are means over a day's bouts, "
            "unless they say otherwise. P90 is the value that nine bouts in ten stay under, and CV the "
            "standard deviation between bouts over their mean. days.csv has every day."
        ),
        caption(
            "The definitions are Mobilise-D's, but the bouts and strides come from Kinestream's methods. So "
            "compare a person with themselves rather than with published values."
        ),
    ]
    yield element("h3", "For the physiotherapist")
    yield fold("Mobilise-D measures of walking", parts, opened=True)
