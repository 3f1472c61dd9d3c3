"""Short spells of a simulated life, at clock times in Rome."""

import functools
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from msgspec.structs import asdict

from replay import Chunk, simulate
from replay.simulator import Sit, Stand, Tug, Walk
from tests.support.items import cut, of, whole

ROME = ZoneInfo("Europe/Rome")
IN_ROME = ("day.timezone=Europe/Rome", "person.height_m=1.75")
RATE_HZ = 25
MORNING = "2026-03-28 09:00"
ERRAND = (Sit(8), Stand(4), Walk(20, 1.0), Stand(8), Walk(40, 1.1), Stand(4), Sit(8), Tug(), Sit(20))


def at(clock):
    return datetime.fromisoformat(clock).replace(tzinfo=ROME).timestamp()


@functools.cache
def _simulated(script, sensors):
    return whole(simulate(script, sensors=sensors, rate_hz=RATE_HZ).recording)[0]


def spell(start, script=ERRAND, sensors=("lumbar",)):
    """One chunk. `start` is a clock time, or the chunk that it follows."""
    chunk = _simulated(script, sensors)
    return Chunk("imu", chunk.channels, chunk.samples, _start(start), RATE_HZ)


def on_the_table(start, seconds):
    channels = spell(start).channels
    rest = np.random.default_rng(0).normal([0, 0, 9.81, 0, 0, 0], [0.02] * 3 + [0.002] * 3, (seconds * 25, 6))
    return Chunk("imu", channels, rest, _start(start), RATE_HZ)


def _start(start):
    return at(start) if isinstance(start, str) else start.t0 + seconds_of(start)


def seconds_of(*chunks):
    return sum(len(chunk.samples) for chunk in chunks) / RATE_HZ


def sent(*spells, size=250):
    return [chunk for each in spells for chunk in cut(each, size)]


def three_days():
    """Summer time begins in the second night. A walk crosses the first midnight, and a rest the change."""
    first = spell(MORNING)
    table = on_the_table(first, 4200)
    return [
        first,
        table,
        spell(table),
        spell("2026-03-28 23:59:05"),
        spell("2026-03-29 01:59:23"),
        spell("2026-03-29 18:00"),
        spell("2026-03-30 08:00"),
    ]


def totals(events):
    """By date, from events or from their JSON."""
    plain = (event if isinstance(event, dict) else asdict(event) for event in events)
    return {event["data"]["date"]: event["data"] for event in plain if event["type"] == "day"}


def assert_same_totals(found, expected):
    """A recording that begins anew moves the edges of a window, and with them a length's last digits."""
    assert list(found) == list(expected)
    for date, day in found.items():
        other = expected[date]
        sums = {name: pytest.approx(other[name], abs=0.11) for name in ("walking_s", "distance_m")}
        measures = {name: value and pytest.approx(value, 1e-3) for name, value in other["mobility"].items()}
        spreads = {
            name: pytest.approx(other["mobility"][name], abs=1e-3) for name in measures if "var" in name
        }
        assert day == other | sums | {"mobility": measures | spreads}, (day, other)


def on_date(events, day, type, kind=None):
    """The finals that start on a date."""
    dated = (e for e in of(events, type) if datetime.fromtimestamp(e.start, ROME).date().isoformat() == day)
    return [event for event in dated if kind in (None, event.data.get("kind"))]
