"""The tables: a row per test, per activity, per series of chair stands and per rise."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

from streamer.analyses.tug.guessed import explanation, guessed_figures
from streamer.core.events import Event
from streamer.presentation.doubt import COLUMNS
from streamer.presentation.rows import SPAN, Row, event_row, without
from streamer.presentation.section import TableMaker
from streamer.presentation.subject import SubjectResults

_RISE = ("subject", "series", "rise", "start_s", "end_s", "duration_s", "cycle_s")


def tug_row(test: Event) -> Row:
    guesses = {"guessed": " ".join(guessed_figures(test.data)), "doubts": explanation(test.data)}
    return event_row(test, _tug_data(test.data)) | guesses


def _tugs(subject: SubjectResults) -> Iterator[Row]:
    return map(tug_row, subject.of_type("tug"))


def _tug_data(data: Mapping[str, Any]) -> Row:
    row: Row = {f"{phase}_s": seconds for phase, seconds in data["phases"].items()}
    row |= {f"transition_{number}_s": t for number, t in enumerate(data["transitions"], 1)}
    row |= {f"turn{number}": turn for number, turn in enumerate(data.get("turns", ()), 1)}
    row |= {f"{phase}_steps": count for phase, count in (data.get("steps") or {}).items()}
    for joint, angles in (data.get("range_of_motion") or {}).items():
        by_phase = {f"{phase}_range_deg": angle for phase, angle in angles["phases_deg"].items()}
        row[joint] = without(angles, "phases_deg") | by_phase
    row["sensors"] = " ".join(data.get("sensors", ()))
    spread_out = ("phases", "transitions", "turns", "steps", "range_of_motion", "sensors")
    return row | without(data, *spread_out, "doubts", "guessed_transitions")


def _activities(subject: SubjectResults) -> Iterator[Row]:
    return map(event_row, subject.of_type("activity"))


def chair_stands(subject: SubjectResults) -> list[Row]:
    series = subject.of_type("chair_stands")
    return [
        event_row(event, without(event.data, "rises_s", "starts_s", "doubts"))
        | {"doubts": explanation(event.data)}
        for event in series
    ]


def chair_rises(subject: SubjectResults) -> list[Row]:
    return [row for event in subject.of_type("chair_stands") for row in rises_of(event)]


def rises_of(series: Event) -> list[Row]:
    """A rise's cycle lasts until the next one starts, so the last has none."""
    starts = [series.start + after for after in series.data["starts_s"]]
    rows: list[Row] = []
    for start, seconds, following in zip_longest(starts, series.data["rises_s"], starts[1:]):
        cycle_s = None if following is None else following - start
        values = (series.subject, series.id, len(rows) + 1, start, start + seconds, seconds, cycle_s)
        rows.append(dict(zip(_RISE, values, strict=True)))
    return rows


TABLES = {
    "tugs": TableMaker(_tugs, (*SPAN, "total_s", *COLUMNS), last=("guessed", "doubts")),
    "activities": TableMaker(_activities, (*SPAN, "kind")),
    "chair_stands": TableMaker(
        chair_stands, (*SPAN, "count", "total_s", "five_times_s", "in_30_s"), last=("doubts",)
    ),
    "chair_rises": TableMaker(chair_rises, _RISE),
}
