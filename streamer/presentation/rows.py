"""Events as rows of tidy tables. A column's name ends in its unit."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from streamer.core.events import Event
from streamer.presentation.doubt import AMOUNT, COLUMNS, FIELDS, DoubtfulFigures

Row: TypeAlias = dict[str, Any]


SPAN = ("subject", "id", "window", "start_s", "end_s", "duration_s")

_PLAIN = frozenset((float, int, bool, str, type(None)))  # asking these whether they are mappings is slow


def columns_of(rows: Iterable[Row], first: Iterable[str] = ()) -> list[str]:
    """In the order of their appearance, but with those about clocks last."""
    names = dict.fromkeys(first) | {name: None for row in rows for name in row}
    return sorted(names, key=lambda name: name in COLUMNS) if AMOUNT in names else list(names)


def flattened(data: Mapping[str, Any], joint: str = "_", prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not a mapping, under the names that lead to it."""
    for key, value in data.items():
        if type(value) not in _PLAIN and isinstance(value, Mapping):
            yield from flattened(value, joint, f"{prefix}{key}{joint}")
        else:
            yield f"{prefix}{key}", value


def event_row(event: Event, data: Mapping[str, Any] | None = None) -> Row:
    """The columns of `SPAN`, then those of `data`, which is the event's own unless given."""
    values = (event.subject, event.id, event.window, event.start, event.end, event.end - event.start)
    return cells(event.data if data is None else data, zip(SPAN, values, strict=True))


def cells(data: Mapping[str, Any], first: Iterable[tuple[str, Any]] = ()) -> Row:
    """`data` with a plain value in each cell, after the cells that come `first`."""
    row = dict(first)
    if AMOUNT in data and COLUMNS[1] not in data:
        data = without(data, AMOUNT, FIELDS) | DoubtfulFigures.of(data).cells()
    for name, value in flattened(data):
        while name in row:
            name = f"data_{name}"
        row[name] = json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
    return row


def without(data: Mapping[str, Any], *keys: str) -> Row:
    return {key: value for key, value in data.items() if key not in keys}
