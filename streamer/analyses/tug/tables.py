"""The Timed Up and Go as tables: a row per test, and per activity."""

from collections.abc import Mapping
from typing import Any

from streamer.presentation.doubt import COLUMNS
from streamer.presentation.rows import SPAN, Row, event_row, without
from streamer.presentation.section import TableMaker
from streamer.presentation.subject import SubjectResults


def tugs(subject: SubjectResults) -> list[Row]:
    return [event_row(event, _tug_data(event.data)) for event in subject.of_type("tug")]


def _tug_data(data: Mapping[str, Any]) -> Row:
    row: Row = {f"{phase}_s": seconds for phase, seconds in data["phases"].items()}
    row |= {f"transition_{number}_s": t for number, t in enumerate(data["transitions"], 1)}
    row |= {f"turn{number}": turn for number, turn in enumerate(data.get("turns", ()), 1)}
    row |= {f"{phase}_steps": count for phase, count in (data.get("steps") or {}).items()}
    for joint, angles in (data.get("range_of_motion") or {}).items():
        by_phase = {f"{phase}_range_deg": angle for phase, angle in angles["phases_deg"].items()}
        row[joint] = without(angles, "phases_deg") | by_phase
    row["sensors"] = " ".join(data.get("sensors", ()))
    return row | without(data, "phases", "transitions", "turns", "steps", "range_of_motion", "sensors")


def activities(subject: SubjectResults) -> list[Row]:
    return [event_row(event) for event in subject.of_type("activity")]


TABLES = {
    "tugs": TableMaker(tugs, (*SPAN, "total_s", *COLUMNS)),
    "activities": TableMaker(activities, (*SPAN, "kind")),
}
