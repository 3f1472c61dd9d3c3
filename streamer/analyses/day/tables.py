"""The days as a table: a row per date, from a person's first to their last."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from streamer.core.events import Event
from streamer.presentation.rows import Row, cells, without
from streamer.presentation.section import TableMaker
from streamer.presentation.subject import SubjectResults

VALID_WEAR_S = 12 * 3600
"""Mobilise-D counts a day only with more wear than this."""

_COLUMNS = (
    *("subject", "date", "timezone", "length_s", "complete", "late", "recorded_s", "worn_s", "steps"),
    *("walking_s", "distance_m", "stand_ups", "turns", "steps_counted_s", "rises_counted_s"),
)
_COUNTED = {"steps": "steps_counted_s", "stand_ups": "rises_counted_s"}
_LONGEST_BREAK = timedelta(366)  # beyond this lies a clock that was never set, or another study
_LISTS = ("steps_by_hour", "worn_spans", "off_body_spans", "notes")


@dataclass(frozen=True)
class CalendarDay:
    """A date, and the event with its totals. A date without samples has none."""

    date: date
    totals: Event | None

    def get(self, name: str) -> Any:
        """One of its totals or of its Mobilise-D measures; None if that is unknown."""
        data = self.totals.data if self.totals else {}
        return data[name] if name in data else (data.get("mobility") or {}).get(name)

    @property
    def shortfall(self) -> str | None:
        """Why it cannot stand for the person's whole day, if so."""
        if self.totals is None:
            return "nothing recorded"
        if not self.get("complete"):
            return "unfinished"
        if (worn_s := self.get("worn_s")) is None:
            return "wear unknown"
        if worn_s <= VALID_WEAR_S:
            return "little wear" if worn_s else "not worn"
        counted = (self.get(seconds) for name, seconds in _COUNTED.items() if self.get(name) is not None)
        return "partly counted" if min(counted, default=worn_s) <= VALID_WEAR_S else None


def newest_totals(subject: SubjectResults) -> dict[date, Event]:
    """By date, in order. Each event takes the place of its date's earlier ones."""
    found = {date.fromisoformat(event.data["date"]): event for event in subject.of_type("day")}
    return dict(sorted(found.items()))


def periods(subject: SubjectResults) -> list[list[CalendarDay]]:
    """Every date from the first with totals to the last, as far as asked for. A long break parts them."""
    totals = newest_totals(subject)
    found = [[min(totals)]] if totals else []
    for before, day in pairwise(totals):
        if day - before > _LONGEST_BREAK:
            found.append([day])
        else:
            found[-1] += (before + timedelta(after + 1) for after in range((day - before).days))
    asked = ([CalendarDay(day, totals.get(day)) for day in days if day in subject.dates] for days in found)
    return [days for days in asked if days]


def calendar_days(subject: SubjectResults) -> list[CalendarDay]:
    return [day for days in periods(subject) for day in days]


def _days(subject: SubjectResults) -> Iterator[Row]:
    for day in calendar_days(subject):
        data: Row = {"date": str(day.date), "notes": ["There are no samples."]}
        data = day.totals.data if day.totals else data
        flat = without(data, "mobility") | (data.get("mobility") or {})
        yield cells(flat | {"notes": " ".join(data.get("notes") or ())}, [("subject", subject.name)])


TABLES = {"days": TableMaker(_days, _COLUMNS, last=_LISTS)}
