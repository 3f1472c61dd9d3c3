"""Gait as tables: a row per step, per bout, and per bout and side."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from streamer.core.events import Event
from streamer.presentation.doubt import COLUMNS, DoubtfulFigures
from streamer.presentation.rows import SPAN, Row, event_row, without
from streamer.presentation.section import TableMaker
from streamer.presentation.subject import SubjectResults
from streamer.presentation.words import split_unit

_LAST = ("speed_m_s", "distance_m")  # columns keep their places from version to version


def contacts_of(bout: Event, events: Iterable[Event]) -> list[Event]:
    """Those among its window's events that are the bout's steps."""
    return [e for e in events if e.type == "foot_contact" and bout.start - 1e-3 <= e.start <= bout.end + 1e-3]


def _steps(subject: SubjectResults) -> list[Row]:
    bouts = {
        (contact.id, contact.window): bout.id
        for window in subject.windows
        for bout in window.of_type("gait_bout")
        for contact in contacts_of(bout, window.finals)
    }
    return [
        without(event_row(event), "start_s", "end_s", "duration_s")
        | {"bout": bouts.get((event.id, event.window)), "time_s": event.start}
        for event in subject.of_type("foot_contact")
    ]


def _parts(bout: Event) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """The figures of the whole bout and of its straight strides, with their columns' prefix."""
    yield "", bout.data
    if "straight" in bout.data:
        yield "straight_", bout.data["straight"]


def bouts(subject: SubjectResults) -> list[Row]:
    rows = []
    for bout in subject.of_type("gait_bout"):
        row: Row = {}
        for prefix, figures in _parts(bout):
            plain = without(figures, "duration_s", "metrics", "symmetry_percent", "straight", *_LAST)
            row |= {prefix + name: value for name, value in plain.items()}
            for metric, value in figures.get("symmetry_percent", {}).items():
                row[f"{prefix}{split_unit(metric)[0]}_symmetry_percent"] = value
            row |= {prefix + name: figures[name] for name in _LAST if name in figures}
        rows.append(event_row(bout, row))
    return rows


def _aggregates(subject: SubjectResults) -> Iterator[Row]:
    for bout in subject.of_type("gait_bout"):
        for side in ("all", "left", "right"):
            row: Row = {"subject": subject.name, "bout": bout.id, "side": side}
            for prefix, figures in _parts(bout):
                for metric, sides in figures.get("metrics", {}).items():
                    stem, unit = split_unit(metric)
                    for aggregate, value in sides[side].items():
                        row[f"{prefix}{stem}_{aggregate}{'' if aggregate in ('count', 'cv') else unit}"] = (
                            value
                        )
            yield row | DoubtfulFigures.of(bout.data).cells()


TABLES = {
    "steps": TableMaker(_steps, ("subject", "id", "window", "bout", "time_s", "side", *COLUMNS)),
    "bouts": TableMaker(bouts, (*SPAN, "activity", "steps", *COLUMNS)),
    "aggregates": TableMaker(_aggregates, ("subject", "bout", "side", *COLUMNS)),
}
