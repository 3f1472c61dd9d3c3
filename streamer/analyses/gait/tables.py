"""Gait as tables: a row per step, per bout, and per bout and side."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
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


def _steps(subject: SubjectResults) -> Iterator[Row]:
    for window_id, contacts in groupby(subject.of_type("foot_contact"), key=lambda event: event.window):
        bouts: dict[str, str] = {}
        for window in subject.windows_with_id(window_id):
            finals = list(window.finals)
            for bout in (event for event in finals if event.type == "gait_bout"):
                bouts |= {contact.id: bout.id for contact in contacts_of(bout, finals)}
        for event in contacts:
            row = without(event_row(event), "start_s", "end_s", "duration_s")
            yield row | {"bout": bouts.get(event.id), "time_s": event.start}


def _parts(bout: Event) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """The figures of the whole bout and of its straight strides, with their columns' prefix."""
    yield "", bout.data
    if "straight" in bout.data:
        yield "straight_", bout.data["straight"]


def bout_row(bout: Event) -> Row:
    row: Row = {}
    for prefix, figures in _parts(bout):
        plain = without(figures, "duration_s", "metrics", "symmetry_percent", "straight", *_LAST)
        row |= {prefix + name: value for name, value in plain.items()}
        for metric, value in figures.get("symmetry_percent", {}).items():
            row[f"{prefix}{split_unit(metric)[0]}_symmetry_percent"] = value
        row |= {prefix + name: figures[name] for name in _LAST if name in figures}
    return event_row(bout, row)


def _bouts(subject: SubjectResults) -> Iterator[Row]:
    return map(bout_row, subject.of_type("gait_bout"))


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
    "bouts": TableMaker(_bouts, (*SPAN, "activity", "steps", *COLUMNS)),
    "aggregates": TableMaker(_aggregates, ("subject", "bout", "side", *COLUMNS)),
}
