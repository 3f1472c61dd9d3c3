"""The sample clock, seen through a sine whose value tells its true time."""

import numpy as np
import pytest

from replay import Chunk
from streamer.core.clock.sample_clock import Bridged, NewEpoch, SampleClock, Unused
from streamer.core.settings import ClockSettings

T0 = 1_700_000_000.0


def ramp(count, rate_hz=100.0):
    """Each sample holds its own time, from 0."""
    return (np.arange(count) / rate_hz)[:, None]


class Clocked:
    def __init__(self, chunks, finish=True):
        clock = SampleClock(ClockSettings(), chunks[0].rate_hz, 20_000)
        ticks = [tick for chunk in chunks for tick in clock.push(chunk)]
        ticks += clock.settle(finish=True) if finish else []
        self.epochs, self.bridged, self.unused = (
            [t for t in ticks if type(t) is k] for k in (NewEpoch, Bridged, Unused)
        )
        values, times = [], []
        for tick in ticks:
            if type(tick) is NewEpoch:
                epoch, count = tick, 0
            elif type(tick) is np.ndarray:
                values.append(tick[:, 0])
                times.append(epoch.t0 + (count + np.arange(len(tick))) / epoch.rate_hz)
                count += len(tick)
        self.values, self.times = np.concatenate([[], *values]), np.concatenate([[], *times])

    def worst_error(self, after_s=0):
        """How far samples lie from their true time, apart from one common shift."""
        errors = (self.times - self.values)[self.values >= after_s]
        return np.abs(errors - np.median(errors)).max()


def sent(samples, size, stamp, rate_hz=100.0):
    """Chunks with the stamps that `stamp(true times)` gives as keywords."""
    parts = [samples[first : first + size] for first in range(0, len(samples), size)]
    return [Chunk("s", ("x",), part, rate_hz=rate_hz, **stamp(part[:, 0])) for part in parts]


def regular(t):
    return {"t0": T0 + t[0], "arrival": T0 + t[-1]}


def each(t):
    return {"t": T0 + t, "arrival": T0 + t[-1]}


@pytest.mark.parametrize("size", [1, 7, 50, 3000])
@pytest.mark.parametrize(("stamp", "rate_hz"), [(regular, 100.0), (each, 100.0), (each, None)])
def test_regular_stamps_pass_unchanged(size, stamp, rate_hz):
    out = Clocked(sent(ramp(3000), size, stamp, rate_hz))
    assert np.array_equal(out.values, ramp(3000)[:, 0])
    assert [(epoch.t0, epoch.rate_hz) for epoch in out.epochs] == [(T0, 100.0)]


@pytest.mark.parametrize("stamp", [regular, each])
def test_contiguous_samples_do_not_wait(stamp):
    assert len(Clocked(sent(ramp(30), 10, stamp), finish=False).values) == 30


@pytest.mark.parametrize("origin", [T0, 812.0, 812_345.0])
@pytest.mark.parametrize("per_second", [1e3, 1e6, 1e9])
@pytest.mark.parametrize(("key", "rate_hz"), [("t0", 100.0), ("t", 100.0), ("t", None)])
def test_stamps_in_other_units(origin, per_second, key, rate_hz):
    def stamp(t):
        stamps = np.round((origin + t) * per_second)
        return {key: stamps if key == "t" else float(stamps[0]), "arrival": T0}

    out = Clocked(sent(ramp(1000), 10, stamp, rate_hz))
    assert np.array_equal(out.values, ramp(1000)[:, 0])
    assert out.times - origin == pytest.approx(out.values, abs=1e-4)


@pytest.mark.parametrize("stamp", [regular, each])
@pytest.mark.parametrize("size", [1, 10, 100])
def test_reordered_chunks_are_put_back(stamp, size):
    chunks = sent(ramp(6000), size, stamp)
    for at in (0, 7, 20, 41):
        chunks[at], chunks[at + 1] = chunks[at + 1], chunks[at]
    out = Clocked(chunks)
    assert np.array_equal(out.values, ramp(6000)[:, 0])
    assert (len(out.epochs), out.bridged, out.unused) == (1, [], [])


@pytest.mark.parametrize("stamp", [regular, each])
@pytest.mark.parametrize("lost", [1, 30])
def test_a_short_hole_is_bridged(stamp, lost):
    chunks = sent(ramp(1000), 10, stamp)
    del chunks[lost]
    out = Clocked(chunks)
    assert out.values == pytest.approx(ramp(1000)[:, 0])
    assert [(hole.start - T0, hole.end - T0) for hole in out.bridged] == [
        pytest.approx((lost / 10, lost / 10 + 0.09), abs=1e-5)
    ]


def test_a_chunk_that_comes_after_its_hole_was_bridged_is_reported():
    chunks = sent(ramp(1000), 10, regular)
    chunks.insert(70, chunks.pop(30))
    out = Clocked(chunks)
    assert (len(out.epochs), len(out.values), [tick.count for tick in out.unused]) == (1, 1000, [10])


@pytest.mark.parametrize("stamp", [regular, each])
@pytest.mark.parametrize("size", [10, 1000])
@pytest.mark.parametrize("jump_s", [1.5, 20.0, 3e7, -25.0, -T0 + 50])
def test_a_long_gap_or_a_reset_starts_an_epoch(stamp, size, jump_s):
    samples = ramp(3000)
    samples[(1500 if stamp is each else 1000) :] += jump_s
    out = Clocked(sent(samples, size, stamp))
    assert np.array_equal(out.values, samples[:, 0])
    assert out.times - T0 == pytest.approx(out.values, abs=1e-4)
    assert len(out.epochs) == 2


@pytest.mark.parametrize("off_s", [1e6, 30.0, -30.0, -T0])
@pytest.mark.parametrize("at", [2, 50])
@pytest.mark.parametrize("which", ["t0", 0, 4, 9])
def test_one_wild_stamp_changes_nothing(off_s, at, which):
    def stamp(t):
        stamps = T0 + t
        if t[0] == at / 10:
            stamps[0 if which == "t0" else which] += off_s
        return {"t0": stamps[0], "arrival": T0} if which == "t0" else {"t": stamps, "arrival": T0}

    out = Clocked(sent(ramp(1000), 10, stamp))
    assert out.values == pytest.approx(ramp(1000)[:, 0])
    assert [epoch.t0 for epoch in out.epochs] == [T0]


def test_a_wild_first_stamp_costs_only_its_own_chunk():
    out = Clocked(sent(ramp(1000), 10, lambda t: {"t0": T0 + t[0] + 1e6 * (t[0] == 0), "arrival": T0}))
    assert np.array_equal(out.values, ramp(1000)[:, 0])
    assert out.times[10:] - T0 == pytest.approx(out.values[10:], abs=1e-4)


def in_bursts(seed):
    random, arrival = np.random.default_rng(seed), 0.0

    def stamp(t):
        nonlocal arrival
        arrival = max(arrival + 0.001, T0 + t[-1] + min(random.exponential(0.02), 0.15))
        return {"t": arrival + np.arange(len(t)) * 8e-6, "arrival": arrival}

    return stamp


@pytest.mark.parametrize("seed", range(8))
def test_bursts_keep_their_samples(seed):
    out = Clocked(sent(ramp(30_000), 50, in_bursts(seed)))
    assert (len(out.epochs), out.bridged) == (1, [])
    assert out.worst_error() < 0.035


@pytest.mark.parametrize("true_hz", [96.0, 99.5, 100.2, 104.0])
@pytest.mark.parametrize("stamp", [regular, each, None])
@pytest.mark.parametrize("size", [10, 50])
def test_drift_from_the_nominal_rate(true_hz, stamp, size):
    out = Clocked(sent(ramp(20_000, true_hz), size, stamp or in_bursts(1)))
    assert len(out.epochs) == 1
    assert out.worst_error(after_s=40) < 0.04
    assert len(out.bridged) <= 1


@pytest.mark.parametrize("rate_hz", [100.0, None])
@pytest.mark.parametrize("size", [1, 10, 50])
def test_no_stamps_but_the_arrival(rate_hz, size):
    random = np.random.default_rng(3)
    arrivals = iter(
        np.maximum.accumulate(ramp(12_000)[size - 1 :: size, 0] + random.exponential(0.01, 12_000 // size))
    )
    out = Clocked(sent(ramp(12_000), size, lambda t: {"arrival": T0 + next(arrivals)}, rate_hz))
    assert (len(out.epochs), out.bridged) == (1, [])
    assert out.worst_error(after_s=20) < 0.03


@pytest.mark.parametrize("rate_hz", [148.0, None])
@pytest.mark.parametrize("size", [1, 60, 148])
def test_bursts_that_are_cut_anywhere(rate_hz, size):
    bursts = sent(ramp(148 * 60, 148.0), 148, in_bursts(2))
    stamps = np.concatenate([burst.t for burst in bursts])
    out = Clocked(
        sent(ramp(148 * 60, 148.0), size, lambda t: {"t": stamps[np.round(t * 148).astype(int)]}, rate_hz)
    )
    assert (len(out.epochs), out.bridged) == (1, [])
    assert out.epochs[0].rate_hz == pytest.approx(148, rel=0.05)
    assert out.worst_error(after_s=20) < 0.04


@pytest.mark.parametrize("speed", [3, 50, 5000])
@pytest.mark.parametrize("stamped", [False, True])
def test_a_fast_sender_stamped_on_arrival_is_counted(speed, stamped):
    def stamp(t):
        return {"arrival": T0 + t[-1] / speed} | ({"t": T0 + t / speed} if stamped else {})

    assert np.array_equal(Clocked(sent(ramp(6000), 10, stamp)).values, ramp(6000)[:, 0])


def test_lateness_that_later_samples_make_up_is_not_loss():
    def stalled(t):
        return {"arrival": T0 + (25.0 + t[-1] * 1e-4 if 20 < t[-1] < 25 else t[-1])}

    out = Clocked(sent(ramp(6000), 10, stalled))
    assert np.array_equal(out.values, ramp(6000)[:, 0])
    assert (len(out.epochs), out.bridged) == (1, [])


def test_a_lost_burst_is_bridged_and_later_samples_keep_their_time():
    chunks = sent(ramp(6000), 50, in_bursts(4))
    del chunks[40]
    out = Clocked(chunks)
    assert out.values == pytest.approx(ramp(6000)[:, 0])
    assert len(out.bridged) == 1


@pytest.mark.parametrize("key", ["t0", "t"])
def test_jittered_stamps(key):
    random = np.random.default_rng(5)

    def stamp(t):
        stamps = T0 + t + random.uniform(-0.02, 0.02, len(t))
        return {key: stamps if key == "t" else stamps[0], "arrival": T0}

    out = Clocked(sent(ramp(12_000), 10, stamp))
    assert (len(out.epochs), out.bridged, out.unused) == (1, [], [])
    assert out.worst_error() < 0.03


def test_uneven_true_stamps_are_resampled():
    times = np.cumsum(np.random.default_rng(6).uniform(0.012, 0.028, 3000))[:, None]
    out = Clocked(sent(times, 25, each, None))
    assert out.worst_error() < 1e-3
    assert (len(out.epochs), out.bridged) == (1, [])


def test_an_overlap_is_not_counted_twice():
    samples = ramp(1000)
    chunks = [
        Chunk("s", ("x",), samples[max(a - 3, 0) if a == 500 else a : a + 10], rate_hz=100.0)
        for a in range(0, 1000, 10)
    ]
    chunks = [Chunk("s", ("x",), c.samples, T0 + c.samples[0, 0], 100.0, arrival=T0) for c in chunks]
    assert np.array_equal(Clocked(chunks).values, samples[:, 0])


def test_stamps_far_apart_cannot_blow_a_chunk_up():
    chunks = sent(ramp(400, 20_000), 200, each, 20_000.0)
    chunks.append(
        Chunk("s", ("x",), np.zeros((10_000, 1)), None, 20_000.0, T0 + 0.02 + np.arange(10_000) * 0.9, T0)
    )
    out = Clocked(chunks)
    assert (len(out.values), [tick.count for tick in out.unused]) == (400, [10_000])


def test_tiny_messages_cannot_buy_long_interpolations():
    times = np.concatenate([np.arange(16) / 20_000, np.arange(1, 50) * 0.9])[:, None]
    out = Clocked([*sent(times[:16], 8, regular, 20_000.0), *sent(times[16:], 1, regular, 20_000.0)])
    assert np.array_equal(out.values, times[:, 0])


@pytest.mark.parametrize("burst", [5, 10, 30])
@pytest.mark.parametrize("key", ["t0", "arrival"])
def test_bursts_of_several_messages_keep_the_nominal_rate(burst, key):
    def stamp(t):
        number = round(t[0] * 10)
        return {"arrival": T0} | {key: T0 + (number // burst + 1) * burst / 10 + number % burst * 1e-4}

    out = Clocked(sent(ramp(6000), 10, stamp))
    assert ([epoch.rate_hz for epoch in out.epochs], out.bridged) == ([100], [])
    assert out.worst_error() < 0.01


@pytest.mark.parametrize("lost", [1, 3, 5])
def test_a_burst_lost_at_the_start_is_no_drift(lost):
    chunks = sent(ramp(6000), 50, in_bursts(4))
    del chunks[lost]
    out = Clocked(chunks)
    # With a single burst before the hole, nothing can tell how late that one was.
    assert out.worst_error() < (chunks[0].t[0] - T0 - 0.49 if lost == 1 else 0.035)
    assert len(out.bridged) == 1


@pytest.mark.parametrize("off_s", [-0.7, -0.1, 0.033, 1.5])
def test_one_stamp_that_is_a_little_off_shifts_nothing(off_s):
    out = Clocked(sent(ramp(1000), 10, lambda t: {"t0": T0 + t[0] + off_s * (t[0] == 3), "arrival": T0}))
    # One that is early by whole messages cannot be told from a reordered one, and takes that one's place.
    assert (~np.isclose(out.values, ramp(1000)[:, 0])).sum() == (10 if off_s == 1.5 else 0)


def test_a_first_chunk_that_comes_too_late_is_reported():
    chunks = sent(ramp(1000), 10, regular)
    out = Clocked([*chunks[1:3], chunks[0], *chunks[3:]])
    assert out.times - T0 == pytest.approx(out.values, abs=1e-4)
    assert [tick.count for tick in out.unused] == [10]


@pytest.mark.parametrize("kept", [(87, 114, 165, 193), (122, 184), (192, 194, 196, 198)])
def test_the_few_messages_that_heavy_loss_leaves_change_neither_unit_nor_rate(kept):
    chunks = sent(ramp(2400), 10, regular)
    out = Clocked([*chunks[:50], *(chunks[number] for number in kept), *chunks[200:]])
    assert {epoch.rate_hz for epoch in out.epochs} == {100}
    assert out.times - T0 == pytest.approx(out.values, abs=1e-4)


@pytest.mark.parametrize("stamp", [regular, each])
@pytest.mark.parametrize("true_hz", [25.0, 50.0, 60.0, 128.0, 400.0])
@pytest.mark.parametrize("size", [1, 10, 100])
def test_even_stamps_overrule_the_declared_rate(stamp, true_hz, size):
    out = Clocked(sent(ramp(3000, true_hz), size, stamp))
    assert ([epoch.rate_hz for epoch in out.epochs], out.bridged) == ([true_hz], [])
    assert np.array_equal(out.values, ramp(3000, true_hz)[:, 0])
