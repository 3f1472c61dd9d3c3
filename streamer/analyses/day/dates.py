"""Which local dates the diary keeps, and which of them it can no longer add to."""

from datetime import date, timedelta

from algorithms.daily.wear import HOUR_SLOTS, SLOT_S
from replay.timing.zones import local_date, midnight, zone
from streamer.analyses.day.coverage import Span, merged
from streamer.analyses.day.diary import DateReport, Diary, Slot, slots_of

_KEPT_DATES = 3  # today, yesterday, and one more for a backlog or a clock that leaps and comes back
_MOST_FORGOTTEN_SPANS = 256
# A newest date was a wrong clock's if it lies too far ahead, or follows no other and has had few samples.
_LEAP_DAYS, _LEAST_TRUSTED_S = 31, 3600.0


class KeptDates:
    """A diary's dates in one time zone. `refused` are the forgotten ones that something came for."""

    def __init__(self, diary: Diary, timezone: str) -> None:
        self.zone = zone(timezone)
        self.refused: set[str] = set()
        self._diary, self._head = diary, diary.head
        self._opened: dict[int, Slot | None] = {}
        if self._head.timezone != timezone:
            self._head.timezone, self._head.dates, self._head.newest_date = timezone, {}, ""
            for number in diary.numbers():
                if not self._touch(self._date_of(number)):
                    diary.drop(range(number, number + 1))

    def open_slot(self, number: int) -> Slot | None:
        """None if its date is forgotten: totals of the newcomers alone would replace the whole day's."""
        if number not in self._opened:
            day = self._date_of(number)
            self._opened[number] = self._diary.open(number) if self._touch(day) else None
            if self._opened[number] is None:
                self.refused.add(day.isoformat())
            # An hour of samples bears on whether the sensor was worn.
            for near in (number - HOUR_SLOTS, number + HOUR_SLOTS):
                if report := self._head.dates.get(self._date_of(near).isoformat()):
                    report.changed = True
        return self._opened[number]

    def is_late(self, name: str) -> bool:
        """Whether a newer date has been reported, by a clock that can be believed."""
        head = self._head
        if head.newest_date <= name:
            return False
        newest = date.fromisoformat(head.newest_date)
        start, end = self._span(newest)
        follows = any(
            own[0] < start <= own[1] for own in (*head.forgotten, *(r.span for r in head.dates.values()))
        )
        near = (newest - date.fromisoformat(name)).days <= _LEAP_DAYS
        return near and (follows or self._diary.recorded_s((start, end)) >= _LEAST_TRUSTED_S)

    def forget_old(self, now: float) -> None:
        """Those that samples came for longest ago, once they are reported. No backlog pushes out today."""
        head = self._head
        for name, report in list(head.dates.items())[:-_KEPT_DATES]:
            unfinished = report.changed or (not report.complete and report.span[0] < now)
            if unfinished or name in (head.newest_date, max(head.dates)):
                continue
            del head.dates[name]
            self._diary.drop(slots_of(report.span))
            head.forgotten = merged([*head.forgotten, report.span])
        if len(head.forgotten) > _MOST_FORGOTTEN_SPANS:
            head.forgotten[:2] = [(head.forgotten[0][0], head.forgotten[1][1])]

    def _date_of(self, number: int) -> date:
        return local_date(number * SLOT_S, self.zone)

    def _span(self, day: date) -> Span:
        return midnight(day, self.zone), midnight(day + timedelta(1), self.zone)

    def _touch(self, day: date) -> bool:
        span = self._span(day)
        if any(start < span[1] and span[0] < end for start, end in self._head.forgotten):
            return False
        report = self._head.dates.pop(day.isoformat(), None) or DateReport(span)
        report.changed = True
        self._head.dates[day.isoformat()] = report
        return True
