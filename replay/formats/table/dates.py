"""Dates and times of day in a table's cells, as seconds. Without a zone they are local times, or UTC."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import pairwise

from replay.timing.local_clock import LocalClock

_CLOCK = re.compile(
    r"(?P<date>.*?)[\sT_,]*(?<![\d:])(?:(?P<h>\d{1,2}):)?(?P<m>\d{1,2}):(?P<s>\d{1,2})(?:[.,:](?P<part>\d+))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:(?P<utc>Z|UTC|GMT)|(?-i:[A-Z]{2,3}T))?"
    r"\s*(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?",
    re.IGNORECASE,
)
# Times that have no colons, as in file names: 20240305T120000.010 and 2024-03-05_12-00-00.010.
_NO_COLONS = re.compile(r"^(\d{8}|\d{4}-\d\d-\d\d)[T_ -](\d\d)[-.]?(\d\d)[-.]?(\d\d)(?!\d)")
_EPOCH = datetime(1970, 1, 1)
_YEAR_FIRST = ("%Y %m %d", "%Y%m%d")
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_WITH_SLASHES = {True: _DAY_FIRST, False: _MONTH_FIRST, None: _MONTH_FIRST + _DAY_FIRST}  # by `day_first`
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%a %b %d %Y", "%a %d %b %Y")


def is_clock(cell: str) -> bool:
    """Whether the cell holds a time of day, with or without a date."""
    return not math.isnan(DateReader().seconds(cell))


def is_date(cell: str) -> bool:
    """Whether the cell holds a date alone."""
    return not cell.strip().isdigit() and bool(_midnights(cell))


def proves_day_first(dates: Sequence[str]) -> bool | None:
    """Whether a table's dates have the day before the month, or None if they leave it open.

    They settle it if only one order reads them all, or else if only one makes a day follow another.
    """
    readings = {order: [_midnights(date, order) for date in dates] for order in (True, False)}
    orders = [order for order, days in readings.items() if all(days)]
    if len(orders) > 1:
        orders = [
            order for order in orders if any(b[0] - a[0] == 86400 for a, b in pairwise(readings[order]))
        ]
    return orders[0] if len(orders) == 1 else None


def _midnights(date: str, day_first: bool | None = None) -> list[float]:
    """Every reading of a date, the likeliest first."""
    if days := re.fullmatch(r"(\d+) days?", date):  # as pandas writes a duration
        return [86400.0 * int(days[1])]
    words = " ".join(re.findall(r"[^\W_]+", date))
    numeric = _WITH_SLASHES[day_first] if "/" in date else _DAY_FIRST
    found = []
    for form in _YEAR_FIRST + numeric + _NAMED_MONTH:
        with suppress(ValueError):
            found.append(datetime.strptime(words, form).replace(tzinfo=UTC).timestamp())
    return list(dict.fromkeys(found))


class DateReader:
    """Reads the cells of one column, in order.

    01/02/2024 has two readings, unless `day_first` says which. The guess moves the whole recording and
    nothing within it, because each later date is read as the one that follows soonest.
    """

    def __init__(self, day_first: bool | None = None) -> None:
        self._day_first = day_first
        self.guessed: str | None = None  # how the first date was read, if there was a choice
        self.dates: dict[str, float] = {}  # in their order, each with the midnight that it was taken for
        self.zoned = False  # whether a cell has named its zone
        self._date = ""
        self._readings = [0.0]
        self._midnight = 0.0

    def seconds(self, cell: str, clock: LocalClock | None = None) -> float:
        """Unix time, or seconds since midnight if there is no date; NaN if the cell is neither.

        A date that names no zone is on the `clock`, or else in UTC.
        """
        cell = cell.strip()
        if ":" not in cell:
            cell = _NO_COLONS.sub(r"\1 \2:\3:\4", cell)
        if cell[4:5] == "-" and len(cell) > 10:
            try:
                moment = datetime.fromisoformat(cell)
            except ValueError:
                pass
            else:
                if moment.tzinfo:
                    self.zoned = True
                    return moment.timestamp()
                t = (moment - _EPOCH).total_seconds()
                return clock.unix(t) if clock else t
        found = _CLOCK.fullmatch(cell) if len(cell) < 60 else None
        if not found or not self._turn_to(found["date"]):
            return math.nan
        hours, minutes, seconds = int(found["h"] or 0), int(found["m"]), int(found["s"])
        if found["h"] is None and not found["part"] and (found["date"] or found["half"]):
            hours, minutes, seconds = minutes, seconds, 0
        if found["half"]:
            hours = hours % 12 + (12 if found["half"][0] in "pP" else 0)
        if found["sign"]:
            minutes -= int(found["sign"] + "1") * (60 * int(found["zh"]) + int(found["zm"] or 0))
        t = self._midnight + 3600 * hours + 60 * minutes + seconds + float(f"0.{found['part'] or 0}")
        if found["sign"] or found["utc"]:
            self.zoned = True
            return t
        return clock.unix(t) if clock else t

    def agrees_with(self, day_first: bool) -> bool:
        """Whether the dates so far were read as they are in this order."""
        return all(_midnights(date, day_first)[0] == midnight for date, midnight in self.dates.items())

    def _turn_to(self, date: str) -> bool:
        if date == self._date:
            return True
        readings = _midnights(date, self._day_first)
        if not readings:
            return False
        if self._date:
            self._midnight += min((new - old for new in readings for old in self._readings), key=abs)
        else:
            self._midnight = readings[0]
            if len(readings) > 1:
                remedy = "; --set files.day_first=true changes that" * ("/" in date and not self._day_first)
                taken = datetime.fromtimestamp(readings[0], UTC)
                self.guessed = f"{date} is taken as {taken:%d %B %Y}{remedy}"
        self._date, self._readings = date, readings
        self.dates.setdefault(date, self._midnight)
        return True
