"""A logger's local times as Unix times, across the changes of clocks.

When clocks go back, an hour comes twice, and only the order of the rows tells its two passes apart. A row is
in the first pass until the times step back. Rows that run on into the hour after it were in the second, which
shows too late for them: they are reported, so that the file can be read again.
"""

import math
from datetime import UTC, datetime, timedelta

from replay.timing.unix_time import OLD_FILE_FROM_S, is_unix_time
from replay.timing.zones import zone

_BREAK_S = 10.0  # a smaller step is a sample, disorder among rows, or a logger that trims its clock
_SAME_NIGHT_S = 43200.0


class LocalClock:
    """Converts one sensor's times, in the order of its rows. A `wall` time is a local one, read as if UTC.

    `second_pass` has the wall times that begin a run of rows in the second pass of an hour.
    """

    def __init__(self, timezone: str, second_pass: frozenset[float] = frozenset()) -> None:
        self._zone = zone(timezone)
        self.second_pass = set(second_pass)
        self._minute, self._offsets = math.nan, (0.0, 0.0)
        self._wall = -math.inf  # of the row before
        self._in_first_pass = False  # whether that row was
        self._run = -math.inf  # the wall time at which its unbroken run of rows began
        self._repeated = -math.inf  # the Unix time of the last row in an hour that comes twice
        self._guesses: list[float] = []  # the runs that begin in such an hour, with nothing to tell the pass
        self._unchanged: float | None = None  # where the logger's clock missed a change

    @property
    def notes(self) -> list[str]:
        """What was guessed, and what does not fit the zone."""
        notes = [
            f"{_text(wall)} comes twice in {self._zone}, and the rows do not show which is meant: "
            "it is taken as the first, which is a guess"
            for wall in self._guesses[:1]
        ]
        if self._unchanged is not None:
            notes.append(
                f"at {_text(self._unchanged)} the times ignore the change of clocks in {self._zone}: "
                "if the logger keeps one offset all year, set files.timezone to it, as Etc/GMT-1 for UTC+1"
            )
        return notes

    def unix(self, wall: float) -> float:
        """The Unix time of the next row. A time that is no date stays as it is."""
        if not is_unix_time(wall, OLD_FILE_FROM_S):
            return wall
        if wall // 60 != self._minute:
            moment = datetime(1970, 1, 1, tzinfo=self._zone) + timedelta(minutes=wall // 60)
            self._minute = wall // 60
            old, new = (60 * self._minute - moment.replace(fold=fold).timestamp() for fold in (0, 1))
            self._offsets = old, new
        old, new = self._offsets  # they differ only in an hour that comes twice, or never
        step, self._wall = wall - self._wall, wall
        if abs(step) > _BREAK_S:
            self._run = wall
        if old > new:
            return self._in_repeated_hour(wall, step)
        runs_on = self._in_first_pass and 0 < step <= _BREAK_S
        if runs_on and self._run in self._guesses:
            self.second_pass.add(self._run)
        elif (runs_on or old < new) and self._unchanged is None:
            self._unchanged = wall
        self._in_first_pass = False
        return wall - old

    def _in_repeated_hour(self, wall: float, step: float) -> float:
        first, second = (wall - offset for offset in self._offsets)
        passed = _BREAK_S < self._repeated - first < _SAME_NIGHT_S
        if passed and step < -_BREAK_S:  # so this night's rows so far were in the first pass
            self._guesses = [guess for guess in self._guesses if abs(guess - wall) > _SAME_NIGHT_S]
        self._in_first_pass = not passed and self._run not in self.second_pass
        if self._in_first_pass and abs(step) > _BREAK_S:
            self._guesses.append(wall)
        self._repeated = first if self._in_first_pass else second
        return self._repeated


def _text(wall: float) -> str:
    return f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%d %H:%M:%S}"
