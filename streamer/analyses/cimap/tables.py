"""Muscle patterns as tables: a row per cluster, and per muscle."""

from collections.abc import Iterable, Iterator
from typing import Any

from streamer.core.events import Event
from streamer.presentation.doubt import COLUMNS, DoubtfulFigures
from streamer.presentation.rows import Row, without
from streamer.presentation.section import TableMaker
from streamer.presentation.subject import SubjectResults

_MUSCLE = ("subject", "id", "start_s", "end_s", "latest", "muscle", "side")


def latest_patterns(subject: SubjectResults) -> Event | None:
    """CIMAP gathers cycles from window to window, so its newest event with any sums up the earlier ones."""
    events = subject.of_type("cimap")
    return next((e for e in reversed(events) if e.data.get("cycles_used")), events[-1] if events else None)


def _each_muscle(subject: SubjectResults) -> Iterator[tuple[Row, dict[str, Any]]]:
    latest = latest_patterns(subject)
    for event in subject.of_type("cimap"):
        doubtful, is_latest = DoubtfulFigures.of(event.data), event == latest
        for label, muscle in event.data.get("muscles", {}).items():
            values = (subject.name, event.id, event.start, event.end, is_latest)
            row = dict(zip(_MUSCLE, (*values, muscle["muscle"], muscle["side"]), strict=True))
            yield row | DoubtfulFigures(doubtful.seconds if doubtful.covers(label) else 0.0).cells(), muscle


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
            yield row | without(cluster, "prototype_percent") | prototype


def _muscles(subject: SubjectResults) -> Iterator[Row]:
    for row, muscle in _each_muscle(subject):
        figures = {name: value for name, value in muscle.items() if not isinstance(value, list | dict)}
        figures["cycles_skipped"] = sum(muscle.get("cycles_skipped", {}).values())
        yield row | figures | _edges("principal", muscle["principal_activations_percent"])


TABLES = {
    "clusters": TableMaker(
        _clusters, (*_MUSCLE, "code", "modality", "cycles", "share", "significant", *COLUMNS)
    ),
    "muscles": TableMaker(_muscles, (*_MUSCLE, "cycles_used", *COLUMNS)),
}
