"""Figures that compare sensors whose clocks may disagree: how an event says so, and how people are told.

An event's `clock_doubt_s` is the amount, and its `clock_doubt_fields` name the keys of `data`, at any depth,
that are in doubt. Without such a list all are. The list is the event's and not its type's, because it depends
on the method and on which sensors disagree.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from streamer.presentation.words import split_unit, words

AMOUNT, FIELDS = "clock_doubt_s", "clock_doubt_fields"
DURATION = "duration_s"
"""Among the fields, this also stands for `end − start`."""
COLUMNS = (AMOUNT, "doubtful")
"""The last columns of a table: the amount, and the fields with spaces between them, or `all`."""

_ALL = "all"


def largest(doubts: Iterable[float | None]) -> float | None:
    return max(filter(None, doubts), default=None)


def marks(by_field: Mapping[str, float | None]) -> dict[str, Any]:
    """What an event's `data` say, given each field's doubt. Views name the first fields first."""
    fields = [name for name, seconds in by_field.items() if seconds]
    return {AMOUNT: largest(by_field.values())} | ({FIELDS: fields} if fields else {})


def amount(seconds: float) -> str:
    return f"{seconds:.2f} s"


@dataclass(frozen=True)
class DoubtfulFigures:
    """Those of one event or row. It is false if there are none; no `fields` then means all."""

    seconds: float = 0.0
    fields: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "DoubtfulFigures":
        """From an event's `data`, which may be a plug-in's and hold anything."""
        seconds, fields = data.get(AMOUNT), data.get(FIELDS)
        if not isinstance(seconds, int | float) or not seconds:
            return cls()
        return cls(seconds, tuple(map(str, fields)) if isinstance(fields, list | tuple) else ())

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> "DoubtfulFigures":
        named = str(row.get(COLUMNS[1]) or _ALL)
        return cls.of({AMOUNT: row.get(AMOUNT), FIELDS: None if named == _ALL else named.split()})

    def __bool__(self) -> bool:
        return bool(self.seconds)

    def covers(self, *path: str) -> bool:
        """Whether the figure that these keys lead to is in doubt."""
        return bool(self) and (not self.fields or any(key in self.fields for key in path))

    def covers_column(self, name: str) -> bool:
        """A nested field's column has the keys that lead to it, joined by `_`."""
        parts = (name.startswith(f"{key}_") or name.endswith(f"_{key}") for key in self.fields)
        return self.covers(name) or any(parts)

    def queried(self, field: str, text: str | None) -> str | None:
        """`text`, with a question mark if it gives a figure that is in doubt."""
        return f"{text}?" if text and self.covers(field) else text

    def cells(self) -> dict[str, Any]:
        values = (self.seconds, " ".join(self.fields) or _ALL) if self else (None, None)
        return dict(zip(COLUMNS, values, strict=True))

    def in_words(self, most: int = 20) -> str:
        """Such as "doubtful, as clocks may be 0.20 s apart: step time, double support and 3 more"."""
        names = [_name(field) for field in self.fields[:most]]
        more = f" and {len(self.fields) - most} more" if len(self.fields) > most else ""
        what = ", ".join(names) + more or "all figures"
        return f"doubtful, as clocks may be {amount(self.seconds)} apart: {what}"

    def as_sentence(self) -> str:
        text = self.in_words()
        return f"{text[0].upper()}{text[1:]}."


def _name(field: str) -> str:
    """Without its unit. A name with capitals, such as a muscle's, is the user's own."""
    if not field.islower():
        return field
    text = words(split_unit(field)[0])
    return text.lower() if text[1:].islower() else text
