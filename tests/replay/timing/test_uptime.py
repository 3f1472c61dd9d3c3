"""Uptimes in hindsight. Times are true seconds from `NOW`; a message holds ten samples at 100 Hz."""

import numpy as np
import pytest

from replay import Chunk
from replay.timing.uptime import items_on_unix_time, unix_times

NOW, WRAP, LEAST = 1.75e9, 2**32 / 1000, 0.02
TRUE = np.arange(6000) / 100
SENT = np.repeat(TRUE[9::10], 10)
ARRIVAL = SENT + LEAST + np.repeat(np.arange(600) % 7 / 20, 10)


def error(t, arrival=ARRIVAL, rows=slice(None)):
    return unix_times(t[rows], NOW + arrival[rows]) - NOW - LEAST - TRUE[rows]


def outside(start, stop):
    return (start > TRUE) | (stop <= TRUE)


def queued(start, stop):
    return np.where((start <= SENT) & (stop > SENT), stop + LEAST, ARRIVAL)


@pytest.mark.parametrize("uptime", [0.3, 20, 1e6])
@pytest.mark.parametrize(
    ("arrival", "rows"),
    [
        (ARRIVAL, slice(None)),
        (queued(0, 25), slice(None)),
        (queued(20, 61), slice(None)),
        (queued(5, 55), outside(10, 20) & outside(30, 40)),
        (ARRIVAL, np.arange(9, 6000, 700)),
    ],
    ids=["jitter", "late at first", "late at last", "a backlog with holes", "slow"],
)
def test_the_least_delayed_message_places_them_all(uptime, arrival, rows):
    assert np.abs(error(uptime + TRUE, arrival, rows)).max() < 1e-5


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("at", [30, 30.045])
def test_a_wrap_between_messages_or_within_one(at, signed):
    t = (TRUE - at + 1e-9) % WRAP - signed * WRAP / 2
    assert np.abs(error(t)).max() < 1e-5


@pytest.mark.parametrize(
    ("uptime", "down", "up"),
    [(5000, 30, 33), (0.2, 1.5, 4), (1, 5, 45)],
    ids=["after long", "at once", "in an outage, so that the counter seems to go on"],
)
def test_a_restart(uptime, down, up):
    t = np.where(down > TRUE, uptime + TRUE, TRUE - down - 2)
    assert np.abs(error(t, rows=outside(down, up))).max() < 1e-5


def test_a_run_that_came_only_in_a_backlog_ends_before_the_next():
    rows = outside(20, 23)
    t = np.where(TRUE < 20, 5000 + TRUE, TRUE - 22)
    errors = error(t, queued(0, 40), rows)
    assert np.abs(errors[2000:]).max() < 1e-5 and np.abs(errors).max() < 3.01
    assert np.diff(errors + TRUE[rows]).min() > 0


def test_a_message_that_was_overtaken_keeps_its_place():
    rows = np.r_[0:1000, 1010:3000, 1000:1010, 3000:6000]
    assert np.abs(error(50 + TRUE, queued(10, 10.1) + 20 * ~outside(10, 10.1), rows)).max() < 1e-5


@pytest.mark.parametrize("wild", [0, 5100, 9e8])
def test_a_wild_stamp_moves_no_other(wild):
    t = 5000 + TRUE
    t[3000] = wild
    assert np.abs(np.delete(error(t), 3000)).max() < 1e-5


@pytest.mark.parametrize("row", [0, -1])
def test_nor_does_a_wild_first_or_last_one(row):
    t = 5000 + TRUE
    t[row] = 9e8
    assert np.abs(np.delete(error(t), row)).max() < 1e-5


def test_the_sensors_of_one_phone_stay_together():
    def chunk(stream, delay):
        return Chunk(stream, ("x",), np.zeros((1, 1)), t=np.array([80.0]), arrival=NOW + delay, uptime=True)

    moved = items_on_unix_time([chunk("spot.acc", 0), chunk("spot.gyr", 0.25), chunk("esp", 0.5)])
    assert [(each.stamp - NOW, each.uptime) for each in moved] == [(0, False), (0, False), (0.5, False)]
