"""Dates and clock times in a person's zone, as a report words them."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

from replay.timing.zones import local_date, midnight

DAY_S = 86_400


@dataclass(frozen=True)
class DateRange:
    """Local dates, both included. An end that is None is open; it is false if both are."""

    first: date | None = None
    last: date | None = None

    def __bool__(self) -> bool:
        return bool(self.first or self.last)

    def __contains__(self, day: date) -> bool:
        return (self.first or date.min) <= day <= (self.last or date.max)

    def __str__(self) -> str:
        if self.first == self.last:
            return f"on {self.first}"
        ends = (("from", self.first), ("up to", self.last))
        return " ".join(f"{word} {day}" for word, day in ends if day)

    def seconds(self, zone: tzinfo) -> tuple[float, float]:
        """The Unix times of the midnights before and after it."""
        start = midnight(self.first, zone) if self.first else -math.inf
        ends = self.last and self.last < date.max
        return start, midnight(self.last + timedelta(1), zone) if self.last and ends else math.inf


def date_words(day: date, year: bool = True) -> str:
    """Such as "Sat 24 Oct 2026"."""
    return f"{day:%a} {day.day} {day:%b}" + f" {day.year}" * year


def time_of_day(t: float, zone: tzinfo, pattern: str = "%H:%M:%S") -> str:
    """The hour that comes twice, when summer time ends, gets the zone's letters."""
    moment = datetime.fromtimestamp(t, zone)
    twice = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    return moment.strftime(pattern + " %Z" * twice)


def clock_time(t: float, zone: tzinfo) -> str:
    return f"{date_words(local_date(t, zone))}, {time_of_day(t, zone)}"


def clock_span(start: float, end: float, zone: tzinfo) -> str:
    if local_date(start, zone) == local_date(end, zone):
        return f"{clock_time(start, zone)}–{time_of_day(end, zone)}"
    return f"{clock_time(start, zone)} to {clock_time(end, zone)}"


def duration_words(seconds: float) -> str:
    """Such as "40 s", "12 min" or "9 h 05 min"."""
    if round(seconds) < 60:
        return f"{seconds:.0f} s" if seconds else "0 min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"


def utc_offsets(start: float, end: float, zone: tzinfo) -> list[tuple[int, float, str]]:
    """Each offset that the zone has between these times: since when, its seconds, and its letters."""

    def offset(t: int) -> tuple[float, str]:
        moment = datetime.fromtimestamp(t, zone)
        return (moment.utcoffset() or timedelta()).total_seconds(), moment.tzname() or ""

    found = [(int(start), *offset(int(start)))]
    for before in range(int(start), int(end), DAY_S):
        after = before + DAY_S
        if offset(after) != offset(before):
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if offset(middle) == offset(before) else (before, middle)
            found.append((after, *offset(after)))
    return found
