"""Final events as tidy tables. A column's name ends in its unit."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from replay.items import Marker
from replay.recording import Recording
from streamer.core.events import Event
from streamer.core.live_stage import END
from streamer.report.session import FolderContents, SubjectResults

Row: TypeAlias = dict[str, Any]

UNITS = {
    "_steps_per_min": "steps/min",
    "_rad_s": "rad/s",
    "_deg_s": "°/s",
    "_m_s2": "m/s²",
    "_percent": "%",
    "_deg": "°",
    "_hz": "Hz",
    "_s": "s",
    "_m": "m",
}
_SPAN = ("subject", "id", "window", "start_s", "end_s", "duration_s")
_MUSCLE = ("subject", "id", "start_s", "end_s", "latest", "muscle", "side")
# These tables and columns are there even without a row, so that a script which reads them need not check.
_ALWAYS = {
    "movements": (*_SPAN, "location", "peak_rad_s", "typical"),
    "steps": ("subject", "id", "window", "bout", "time_s", "side"),
    "bouts": (*_SPAN, "activity", "steps"),
    "aggregates": ("subject", "bout", "side"),
    "tugs": (*_SPAN, "total_s"),
    "activities": (*_SPAN, "kind"),
    "clusters": (*_MUSCLE, "code", "modality", "cycles", "share", "significant"),
    "muscles": (*_MUSCLE, "cycles_used"),
    "quality": (*_SPAN, "type", "stream", "state", "reason", "message"),
    "markers": ("subject", "recording", "time_s", "source", "label"),
}
_BUILT_IN = {"movement", "foot_contact", "gait_bout", "tug", "activity", "cimap", "window", "gap", "sensor"}


@dataclass(frozen=True)
class Table:
    columns: list[str]
    rows: list[Row]


def split_unit(name: str) -> tuple[str, str]:
    """`step_time_s` is ("step_time", "_s")."""
    unit = next((unit for unit in UNITS if name.endswith(unit)), "")
    return name.removesuffix(unit), unit


def identifier(text: str, taken: Container[str] = ()) -> str:
    """A name that suits MATLAB and any file system, and that in lower case is not `taken`."""
    stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", text))[:58]
    name, number = stem, 1
    while name.lower() in taken:
        name = f"{stem}_{(number := number + 1)}"
    return name


def session_tables(session: FolderContents) -> dict[str, Table]:
    """The tables of all subjects together, by name."""
    rows: dict[str, list[Row]] = {
        name: [row for subject in session.subjects for row in make(subject)] for name, make in _MAKERS.items()
    }
    others: dict[str, list[Row]] = defaultdict(list)
    for subject in session.subjects:
        for kind, more in other_events(subject).items():
            others[kind] += more
    for kind in sorted(others):
        rows[identifier(f"events_{kind}", {name.lower() for name in rows})] = others[kind]
    return {name: Table(columns_of(rows[name], _ALWAYS.get(name, ())), rows[name]) for name in rows}


def columns_of(rows: Iterable[Row], first: Iterable[str] = ()) -> list[str]:
    return list(dict.fromkeys(first) | {name: None for row in rows for name in row})


def flattened(data: Mapping[str, Any], joint: str = "_", prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not a mapping, under the names that lead to it."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from flattened(value, joint, f"{prefix}{key}{joint}")
        else:
            yield f"{prefix}{key}", value


def _row(event: Event, data: Mapping[str, Any]) -> Row:
    values = (event.subject, event.id, event.window, event.start, event.end, event.end - event.start)
    row: Row = dict(zip(_SPAN, values, strict=True))
    for name, value in flattened(data):
        while name in row:
            name = f"data_{name}"
        row[name] = json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
    return row


def _without(data: Mapping[str, Any], *keys: str) -> Row:
    return {key: value for key, value in data.items() if key not in keys}


def movements(subject: SubjectResults) -> list[Row]:
    return [_row(event, event.data) for event in subject.of_type("movement")]


def activities(subject: SubjectResults) -> list[Row]:
    return [_row(event, event.data) for event in subject.of_type("activity")]


def contacts_of(bout: Event, events: Iterable[Event]) -> list[Event]:
    """Those among its window's events that are the bout's steps."""
    return [e for e in events if e.type == "foot_contact" and bout.start - 1e-3 <= e.start <= bout.end + 1e-3]


def _steps(subject: SubjectResults) -> list[Row]:
    bouts = {
        (contact.id, contact.window): bout.id
        for verdict in subject.verdicts
        for bout in verdict.of_type("gait_bout")
        for contact in contacts_of(bout, verdict.finals)
    }
    return [
        _without(_row(event, event.data), "start_s", "end_s", "duration_s")
        | {"bout": bouts.get((event.id, event.window)), "time_s": event.start}
        for event in subject.of_type("foot_contact")
    ]


def bouts(subject: SubjectResults) -> list[Row]:
    return [
        _row(event, _without(event.data, "duration_s", "metrics", "symmetry_percent"))
        | {
            f"{split_unit(metric)[0]}_symmetry_percent": value
            for metric, value in event.data.get("symmetry_percent", {}).items()
        }
        for event in subject.of_type("gait_bout")
    ]


def _aggregates(subject: SubjectResults) -> Iterator[Row]:
    for bout in subject.of_type("gait_bout"):
        for side in ("all", "left", "right"):
            row: Row = {"subject": subject.name, "bout": bout.id, "side": side}
            for metric, sides in bout.data.get("metrics", {}).items():
                stem, unit = split_unit(metric)
                for aggregate, value in sides[side].items():
                    row[f"{stem}_{aggregate}{'' if aggregate in ('count', 'cv') else unit}"] = value
            yield row


def tugs(subject: SubjectResults) -> list[Row]:
    return [_row(event, _tug_data(event.data)) for event in subject.of_type("tug")]


def _tug_data(data: Mapping[str, Any]) -> Row:
    row: Row = {f"{phase}_s": seconds for phase, seconds in data["phases"].items()}
    row |= {f"transition_{number}_s": t for number, t in enumerate(data["transitions"], 1)}
    row |= {f"turn{number}": turn for number, turn in enumerate(data.get("turns", ()), 1)}
    row |= {f"{phase}_steps": count for phase, count in (data.get("steps") or {}).items()}
    for joint, angles in (data.get("range_of_motion") or {}).items():
        by_phase = {f"{phase}_range_deg": angle for phase, angle in angles["phases_deg"].items()}
        row[joint] = _without(angles, "phases_deg") | by_phase
    row["sensors"] = " ".join(data.get("sensors", ()))
    return row | _without(data, "phases", "transitions", "turns", "steps", "range_of_motion", "sensors")


def latest_patterns(subject: SubjectResults) -> Event | None:
    """CIMAP gathers cycles from window to window, so its newest event with any sums up the earlier ones."""
    events = subject.of_type("cimap")
    return next(reversed([event for event in events if event.data.get("cycles_used")] or events), None)


def _each_muscle(subject: SubjectResults) -> Iterator[tuple[Row, dict[str, Any]]]:
    latest = latest_patterns(subject)
    for event in subject.of_type("cimap"):
        for muscle in event.data.get("muscles", {}).values():
            values = (subject.name, event.id, event.start, event.end, event is latest)
            yield dict(zip(_MUSCLE, (*values, muscle["muscle"], muscle["side"]), strict=True)), muscle


def _edges(prefix: str, intervals: Iterable[list[float]]) -> Row:
    return {
        f"{prefix}_{edge}_{number}_percent": value
        for number, interval in enumerate(intervals, 1)
        for edge, value in zip(("onset", "offset"), interval, strict=True)
    }


def _clusters(subject: SubjectResults) -> Iterator[Row]:
    for row, muscle in _each_muscle(subject):
        for cluster in muscle["clusters"]:
            prototype = _edges("prototype", cluster["prototype_percent"])
            yield row | _without(cluster, "prototype_percent") | prototype


def _muscles(subject: SubjectResults) -> Iterator[Row]:
    for row, muscle in _each_muscle(subject):
        figures = {name: value for name, value in muscle.items() if not isinstance(value, list | dict)}
        figures["cycles_skipped"] = sum(muscle.get("cycles_skipped", {}).values())
        yield row | figures | _edges("principal", muscle["principal_activations_percent"])


def quality(subject: SubjectResults) -> list[Row]:
    """Gaps, the sensors' states, and windows that were cut short or could not be analysed."""
    events = subject.of_type("gap", "sensor", "window")
    told = [event for event in events if event.type != "window" or "message" in event.data]
    return [_row(event, {"type": event.type, **event.data}) for event in told]


def set_markers(recording: Recording) -> list[Marker]:
    """Without the `end` that closes every recording of a file."""
    return [marker for marker in recording.markers if marker.label != END.label or marker.source]


def markers(subject: SubjectResults) -> list[Row]:
    return [
        {"subject": subject.name, "recording": name, "time_s": m.t, "source": m.source, "label": m.label}
        for name, recording in subject.recordings.items()
        for m in set_markers(recording)
    ]


def other_events(subject: SubjectResults) -> dict[str, list[Row]]:
    """By type, the events that have no table of their own, such as a plug-in's."""
    rows = defaultdict(list)
    for event in subject.finals:
        if event.type not in _BUILT_IN or event.id in subject.of_plugins:
            rows[event.type].append(_row(event, event.data))
    return rows


_MAKERS: dict[str, Callable[[SubjectResults], Iterable[Row]]] = {
    "movements": movements,
    "steps": _steps,
    "bouts": bouts,
    "aggregates": _aggregates,
    "tugs": tugs,
    "activities": activities,
    "clusters": _clusters,
    "muscles": _muscles,
    "quality": quality,
    "markers": markers,
}
