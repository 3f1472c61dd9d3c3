"""The sample clock of a file, with its stamps read in one block and in many."""

import numpy as np
import pytest

from replay import InputError
from replay.formats.common.gridding import on_a_grid
from replay.timing.extent import clock_notes, extent
from replay.timing.grid import fit_grid
from tests.support.files import GYRO, UNIX, wave

T = np.arange(3000) / 100


@pytest.fixture(params=[100_000, 37])
def play(request, monkeypatch):
    monkeypatch.setattr("replay.timing.stamps.BLOCK_ROWS", request.param)

    def play(stamps, values):
        size, notes = request.param, []
        blocks = [(stamps[at : at + size], values[at : at + size]) for at in range(0, len(stamps), size)]
        (info, runs), _ = on_a_grid(GYRO, lambda: (t for t, _ in blocks), lambda: blocks, "", notes)
        t = np.concatenate([t0 + np.arange(len(run)) / info.rate_hz for t0, run in runs()])
        assert len(t) == info.samples
        return info, t, np.concatenate([run for _, run in runs()]), " ".join(notes)

    return play


@pytest.mark.parametrize(
    ("rate_hz", "start", "digits"),
    [(128, UNIX, 6), (128, 0, 3), (60, 0, 3), (600, 0, 3), (100, 12.5, 2), (51.2, 0, 4)],
)
def test_rounded_stamps_give_the_round_clock(play, rate_hz, start, digits):
    stamps = np.round(start + np.arange(3000) / rate_hz, digits)
    info, _, values, notes = play(stamps, wave(T))
    assert (info.rate_hz, info.start, notes) == (rate_hz, start, "")
    np.testing.assert_array_equal(values, wave(T))


def test_a_rate_that_is_not_round_stays_so(play):
    info, t, _, _ = play(T / 1.0001, wave(T))
    assert info.rate_hz == pytest.approx(100.01)
    np.testing.assert_allclose(t, T / 1.0001, atol=1e-5)


def test_jitter_within_half_a_sample_keeps_the_samples(play):
    info, t, values, _ = play(5 + T + np.random.default_rng(1).uniform(-0.0045, 0.0045, len(T)), wave(T))
    assert not info.resampled
    np.testing.assert_array_equal(values, wave(T))
    np.testing.assert_allclose(t, 5 + T, atol=0.003)


def test_wandering_stamps_resample(play):
    stamps = np.cumsum(np.random.default_rng(2).uniform(0.004, 0.016, len(T)))
    info, t, values, notes = play(stamps, wave(stamps))
    assert info.resampled and not info.gaps and "resampled" in notes
    np.testing.assert_allclose(values, wave(t), atol=1e-3)


def test_one_lost_sample_in_the_middle_moves_no_other(play):
    kept = np.delete(np.arange(len(T)), 1500)
    info, _, values, notes = play(T[kept], wave(T)[kept])
    assert (info.rate_hz, info.samples, info.gaps, notes) == (100, 2999, ((14.99, 15.01),), "")
    np.testing.assert_array_equal(values, wave(T)[kept])


def test_holes_of_any_length_stay_open(play):
    kept = np.r_[0:500, 503:1000, 1004:1500, 2500:3000]
    info, t, values, _ = play(np.round(UNIX + kept / 128, 6), wave(T)[kept])
    slots = np.rint((t - UNIX) * 128).astype(int)
    assert (info.rate_hz, info.resampled) == (128, False)
    around = [[499, 503], [999, 1004], [1499, 2500]]
    assert (np.array(info.gaps) - UNIX) * 128 == pytest.approx(np.array(around))
    np.testing.assert_array_equal(slots, kept)
    np.testing.assert_array_equal(values, wave(T)[kept])


def jitter(seconds):
    return np.random.default_rng(3).uniform(-seconds, seconds, len(T))


@pytest.mark.parametrize(
    ("stamps", "lost", "resampled"),
    [
        (np.round(T * 100 / 128, 3), 1, False),
        (np.round(T * 100 / 60, 3), 2, False),
        (T + jitter(0.001), 1, False),
        (T + jitter(0.001), 2, False),
        (T + T**2 / 3000, 1, True),
        (T + T**2 / 3000, 2, True),
        (T + 0.008 * (np.arange(3000) % 70 == 33), 2, True),
        (T + jitter(0.003), 3, True),
    ],
)
def test_short_holes_show_among_uneven_stamps(play, stamps, lost, resampled):
    missing = (np.arange(3000) - 150) % 300 < lost
    info, t, values, _ = play(stamps[~missing], wave(stamps)[~missing])
    around = np.column_stack([stamps[149::300], stamps[150 + lost :: 300]])
    assert info.resampled == resampled
    np.testing.assert_allclose(info.gaps, around, atol=0.51 / info.rate_hz)
    np.testing.assert_allclose(values, wave(t), atol=0.02)


def stalled(rows):
    """Stamps made on arrival, by a logger that stalls for so many rows every 3 s, and then catches up."""
    since = (np.arange(3000) - 150) % 300
    return T + np.maximum(rows - 0.8 * since, 0) / 100


@pytest.mark.parametrize(
    "stamps",
    [
        stalled(1),
        stalled(3),
        stalled(12),
        T + jitter(0.0049),
        T + np.random.default_rng(4).exponential(0.002, 3000).clip(max=0.0099),
        np.round(T / 8, 3),
        np.round(T * 100 / 75, 2),
        np.floor(T / 2 * 64) / 64 * 2,
        np.floor(T * 2 * 64) / 64,
    ],
    ids=["late", "stall", "long stall", "jitter", "delays", "800 Hz", "75 Hz", "shared ticks", "ticks"],
)
def test_stamps_alone_make_no_gap(play, stamps):
    info, _, _, _ = play(stamps, wave(T))
    assert info.gaps == () and info.rate_hz == pytest.approx(3000 / np.ptp(stamps), rel=0.02)


def test_a_burst_is_spread_over_the_stall_before_it(play):
    _, t, values, _ = play(stalled(12), wave(T))
    np.testing.assert_allclose(values, wave(t), atol=np.abs(np.diff(wave(T), axis=0)).max() * 1.6)


def test_a_stall_that_is_not_made_up_for_is_a_gap(play):
    stamps = stalled(12) + 0.05 * (np.arange(3000) >= 1350)
    assert play(stamps, wave(T))[0].gaps == (pytest.approx((13.49, 13.67), abs=0.011),)


def test_a_stretch_at_a_lower_rate_is_interpolated_and_has_no_gaps(play):
    kept = np.r_[0:1000, 1000:1600:2, 1600:2500, 2502:3000]
    info, t, values, notes = play(T[kept], wave(T)[kept])
    assert info.gaps == ((24.99, 25.02),) and "the rate is under 100 Hz: 300" in notes
    np.testing.assert_allclose(values, wave(t), atol=2e-3)


def test_long_packets_have_gaps_only_where_packets_are_missing(play):
    true = T + 21 * (T >= 15)
    info, _, _, _ = play(np.floor(true / 0.75 + 1e-6) * 0.75, wave(true))
    assert info.gaps == (pytest.approx((15, 36), abs=0.06),)


def test_a_logger_that_often_sleeps_keeps_its_rate_and_its_samples(play):
    info, _, values, notes = play(T + 37 * (np.arange(3000) // 300), wave(T))
    assert (info.rate_hz, len(info.gaps), notes) == (100, 9, "")
    np.testing.assert_array_equal(values, wave(T))


def test_gaps_act_as_a_tuple(play):
    kept = np.r_[0:100, 102:200, 203:3000]
    gaps, same = play(T[kept], wave(T)[kept])[0].gaps, ((0.99, 1.02), (1.99, 2.03))
    assert (gaps, gaps[-1], gaps[:1], repr(gaps)) == (same, same[-1], same[:1], repr(same))
    assert gaps + same == same + gaps == 2 * same and gaps != same[::-1]


def test_a_pause_of_no_whole_number_of_samples_keeps_the_samples(play):
    stamps = T + 7.0033 * (T > 10)
    info, t, values, _ = play(stamps, wave(T))
    assert len(info.gaps) == 1
    np.testing.assert_array_equal(values, wave(T))
    np.testing.assert_allclose(t, stamps, atol=0.005)


def test_swapped_and_repeated_rows_are_put_right(play):
    rows = np.r_[0:100, 110:120, 100:110, 120:700, 699:3000]
    _, _, values, notes = play(T[rows], wave(T)[rows])
    np.testing.assert_array_equal(values, wave(T))
    assert "left out: 1" in notes


@pytest.mark.parametrize(
    "stamps",
    [
        np.floor(T * 100 / 3 + 0.01) * 0.03,
        np.floor(T + 1e-9),
        np.floor(T + 1e-9) + T % 1 * 8e-4,
        T + 0.173 * (T % 0.85 < 0.2),
    ],
    ids=["three to a stamp", "whole seconds", "bursts", "stepping back"],
)
def test_stamps_of_packets_keep_the_samples(play, stamps):
    info, _, values, notes = play(UNIX + stamps, wave(T))
    assert info.rate_hz == pytest.approx(100, rel=0.003) and not info.gaps and "coarse" in notes
    np.testing.assert_array_equal(values, wave(T))


def test_a_hole_between_packets_stays_a_hole(play):
    true = T + 20 * (T >= 15)
    info, t, values, _ = play(np.floor(true * 10 + 1e-6) / 10, wave(true))
    assert info.gaps == (pytest.approx((15, 35), abs=0.05),)
    np.testing.assert_allclose(values, wave(t), atol=0.02)


@pytest.mark.parametrize("rows", [[0], [1], [1234], [700, 701, 702], [2999]])
@pytest.mark.parametrize("wild", [0.0, 4e9])
def test_wild_stamps_are_replaced(play, rows, wild):
    stamps = UNIX + T
    stamps[rows] = wild
    info, t, values, notes = play(stamps, wave(T))
    assert "wild" in notes and info.rate_hz == 100
    np.testing.assert_array_equal(values, wave(T))
    np.testing.assert_allclose(t, UNIX + T, rtol=0, atol=1e-4)


def test_after_a_reset_the_samples_follow_a_pause(play):
    info, _, values, notes = play(T % 20, wave(T))
    assert (
        info.gaps == (pytest.approx((19.99, 21.99)),)
        and "resets from 19.990 s to 0.000 s at sample 2001" in notes
    )
    np.testing.assert_array_equal(values, wave(T))


def test_midnight_is_no_reset(play):
    info, _, _, notes = play((86390 + T) % 86400, wave(T))
    assert (info.end, info.gaps, notes) == (pytest.approx(86419.99), (), "")


@pytest.mark.parametrize("period", [4294.967296, 429496.7296, 4294967.296, 65.536, 512, 86400])
@pytest.mark.parametrize("before_s", [0.025, 10, 29.975])
def test_a_counter_that_wraps_goes_on(play, period, before_s):
    info, t, values, notes = play((period - before_s + T) % period, wave(T))
    assert (info.rate_hz, info.gaps, notes) == (100, (), "")
    np.testing.assert_allclose(t, period - before_s + T, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(values, wave(T))


def test_a_slow_counter_wraps_many_times_and_also_in_a_pause(play):
    true = 10 * T + 20 * (10 * T >= 190)
    info, t, _, notes = play(true % 65.536, wave(T))
    assert (info.gaps, notes) == ((pytest.approx((189.9, 210)),), "")
    np.testing.assert_allclose(t, true, atol=1e-6)


def test_a_reset_near_a_wrap_is_a_reset(play):
    assert "resets from 59.990 s" in play((50 + T) % 60, wave(T))[3]


@pytest.mark.parametrize(
    ("stamps", "passes"),
    [(T, 3), (T + T**2 / 3000, 4), (T + 37 * (T // 5), 4)],
    ids=["even", "drift", "gaps"],
)
def test_the_stamps_are_read_only_a_few_times(stamps, passes, monkeypatch):
    monkeypatch.setattr("replay.timing.stamps.BLOCK_ROWS", 500)
    calls = []

    def read():
        calls.append(None)
        return np.split(stamps, 6)

    grid = fit_grid(read)
    list(clock_notes(grid, read, len(stamps), extent(grid, read)[0]))
    assert len(calls) <= passes


@pytest.mark.parametrize(
    ("stamps", "cause"), [(-T, "backwards"), (0 * T, "does not advance"), (T % 1.2, "time")]
)
def test_what_is_no_clock_is_refused(play, stamps, cause):
    with pytest.raises(InputError, match=cause):
        play(stamps, wave(T))


def test_nan_does_not_spread(play):
    values, kept = wave(T), np.r_[0:100, 200:3000]
    values[500, 1] = np.nan
    np.testing.assert_array_equal(play(T[kept], values[kept])[2], values[kept])
