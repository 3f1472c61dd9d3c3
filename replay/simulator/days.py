"""`simulate_days`: days at home become one recording on Unix time, and its truth.

Each day is lived on a clock of its own, which starts with its first sample: the model takes derivatives, for
which Unix times are too coarse.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from replay.errors import InputError
from replay.items import Item
from replay.recording import Recording, StreamInfo
from replay.simulator.blocks import cut_chunks, imu_blocks
from replay.simulator.imu import Imu, check_locations, imu_channels
from replay.simulator.routine import Day, live, worn
from replay.simulator.script import check_range
from replay.simulator.simulation import Simulation, truth_of
from replay.simulator.truth import ActivityTruth, Movement, Truth
from replay.timing.zones import iana_name, zone

FIRST_DATE = "2025-03-03"  # a Monday
RATE_HZ = 25.0  # the lower back gives the same steps, rises and tests as at 50 Hz, in half the bytes
_MOST_DAYS = 3660
_YEARS = (2002, 2080)  # in which a file's stamps and a live sender's are known for dates

_Span = TypeVar("_Span", Movement, ActivityTruth)


class _RecordedDay(NamedTuple):
    """A day, and its unbroken run of samples."""

    day: Day
    stream: StreamInfo


def simulate_days(
    days: int,
    *,
    start: str = FIRST_DATE,
    timezone: str = "UTC",
    seed: int = 0,
    sensors: Iterable[str] = ("lumbar",),
    rate_hz: float = RATE_HZ,
    quat: bool = False,
    random_mounting: bool = False,
    subject: str = "simulated",
) -> Simulation:
    """Simulate an old person's days at home. Times are Unix times, in the recording and in its truth.

    The sensors record from about 6:30 to 23:00, and lie on a table for the first and the last of those hours.
    On the fourth day they are worn only in the morning, and the sixth has no samples. Each later week has two
    such days too. The same arguments give the same samples, and more days begin with the fewer.

    Args:
        days: How many dates there are, with or without samples.
        start: The first of them, as YYYY-MM-DD.
        timezone: The IANA name of the zone by whose clocks the person lives.
        seed: Chooses what the person does, and the noise.
        sensors: Locations from `SUIT`. Each has acceleration (m/s²) and angular velocity (rad/s) in the
            stream `imu`.
        rate_hz: The rate of that stream, from 10 to 1000.
        quat: Whether each sensor also gives its orientation (w, x, y, z).
        random_mounting: Whether sensors are strapped on at random, the same way every day.
        subject: The recording's subject.

    Returns:
        The `recording`, which is made as it is read, and the `truth` about it.

    Example:
        >>> week = simulate_days(7, start="2025-10-20", timezone="Europe/Rome").recording
        >>> week.channels[:3], round((week.end - week.start) / 86400)
        (('lumbar_acc_x', 'lumbar_acc_y', 'lumbar_acc_z'), 7)
    """
    locations = (sensors,) if isinstance(sensors, str) else tuple(sensors)
    if not locations:
        raise InputError("nothing to record: name a sensor")
    check_locations(locations)
    check_range("days", days, 1, _MOST_DAYS)
    check_range("seed", seed, 0)
    check_range("rate_hz", rate_hz, 10, 1000)
    if days != int(days):
        raise InputError(f"days must be a whole number, not {days:g}")
    channels = imu_channels(locations, quat)
    runs = []
    for first, day in _calendar(int(days), _first_date(start), _zone(timezone), seed):
        samples = math.ceil(day.end * rate_hz)
        last = first + (samples - 1) / rate_hz
        runs.append(_RecordedDay(day, StreamInfo("imu", channels, float(rate_hz), first, last, samples)))
    if not runs:
        raise InputError(f"{timezone} had no {start}")

    def read(chunk_s: float) -> Iterator[Item]:
        imus = [Imu(at, seed, quat, 1.0, 0.01, random_mounting) for at in locations]
        for day, stream in runs:
            blocks = imu_blocks(iter(live(day, seed)), imus, rate_hz)
            # A file in single precision then holds these very samples.
            yield from cut_chunks((b.astype(np.float32).astype(np.float64) for b in blocks), stream, chunk_s)

    streams = [run.stream for run in runs]
    whole = replace(
        streams[0],
        end=streams[-1].end,
        samples=sum(stream.samples for stream in streams),
        gaps=tuple((evening.end, morning.start) for evening, morning in pairwise(streams)),
    )
    return Simulation(Recording(subject, (whole,), (), read), lambda: _truth(runs, seed))


def _first_date(text: str) -> date:
    try:
        first = date.fromisoformat(str(text))
    except ValueError:
        raise InputError(f"start must be a date such as {FIRST_DATE}, not {text!r}") from None
    check_range("the year of start", first.year, *_YEARS)
    return first


def _zone(name: str) -> tzinfo:
    try:
        return zone(iana_name(name))
    except ValueError as error:
        raise InputError(str(error)) from None


def _calendar(days: int, first: date, where: tzinfo, seed: int) -> Iterator[tuple[float, Day]]:
    """The days that have samples, each with the Unix time of its first."""
    for number in range(days):
        week, weekday = divmod(number, 7)
        odd_days = np.random.default_rng([seed, 5, week]).permutation(7)[:2] if week else (3, 5)
        little_wear, switched_off = (weekday == odd for odd in odd_days)
        # Counted back from noon, hours are the clock's even if it was changed in the night.
        noon = datetime.combine(first + timedelta(number), time(12), where)
        if switched_off or datetime.fromtimestamp(noon.timestamp(), where).date() != noon.date():
            continue  # the latter for a date that was skipped at the date line
        hours = [(6.2, 6.7), (7.0, 7.8), (10.0, 11.5) if little_wear else (20.2, 21.2), (22.9, 23.4)]
        rng = np.random.default_rng([seed, 6, number])
        on, put_on, take_off, off = (round(3600 * rng.uniform(*between)) for between in hours)
        yield noon.timestamp() - 12 * 3600 + on, Day(number, -on, put_on - on, take_off - on, off - on)


def _truth(runs: Sequence[_RecordedDay], seed: int) -> Truth:
    days = [_truth_of_day(run, seed) for run in runs]
    return Truth(
        movements=tuple(movement for day in days for movement in day.movements),
        steps=tuple(step for day in days for step in day.steps),
        activities=tuple(activity for day in days for activity in day.activities),
        tugs=tuple(tug for day in days for tug in day.tugs),
        emg_cycles=(),
        emg_patterns={},
        recorded=tuple((run.stream.start, run.stream.end) for run in runs),
        worn=tuple(span for day in days for span in day.worn or ()),
    )


def _truth_of_day(run: _RecordedDay, seed: int) -> Truth:
    """One day's truth, moved onto Unix time."""
    scenes, first = live(run.day, seed), run.stream.start
    truth, (put_on, taken_off) = truth_of(scenes, run.day.end, emg=False), worn(scenes)

    def moved(spans: Iterable[_Span]) -> tuple[_Span, ...]:
        return tuple(replace(span, start=first + span.start, end=first + span.end) for span in spans)

    return replace(
        truth,
        movements=moved(truth.movements),
        steps=tuple(replace(s, foot_off=first + s.foot_off, contact=first + s.contact) for s in truth.steps),
        activities=moved(truth.activities),
        tugs=tuple(replace(tug, transitions=tuple(first + t for t in tug.transitions)) for tug in truth.tugs),
        worn=((first + put_on, first + taken_off),),
    )
