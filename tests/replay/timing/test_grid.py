"""The sample clock of a file, with its stamps read in one block and in many."""

import numpy as np
import pytest

from replay import InputError, ReadOptions
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents
from tests.support.files import GYRO, UNIX, wave

T = np.arange(3000) / 100


@pytest.fixture(params=[100_000, 37])
def play(request):
    def play(stamps, values):
        size, contents = request.param, Contents(ReadOptions())
        blocks = [(stamps[at : at + size], values[at : at + size]) for at in range(0, len(stamps), size)]
        contents.add([Column(name, name) for name in GYRO], lambda: (t for t, _ in blocks), lambda: blocks)
        info, runs = contents.streams[0]
        t = np.concatenate([t0 + np.arange(len(run)) / info.rate_hz for t0, run in runs()])
        assert len(t) == info.samples
        return info, t, np.concatenate([run for _, run in runs()]), " ".join(contents.notes)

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
    assert (info.rate_hz, info.samples, info.gaps) == (100, 3000, ()) and "interpolated: 1" in notes
    np.testing.assert_array_equal(values[kept], wave(T)[kept])


def test_long_holes_stay_open_and_short_ones_are_filled(play):
    kept = np.r_[0:500, 503:1000, 1004:1500, 2500:3000]
    info, t, values, _ = play(np.round(UNIX + kept / 128, 6), wave(T)[kept])
    slots = np.rint((t - UNIX) * 128).astype(int)
    assert (info.rate_hz, info.resampled) == (128, False)
    assert (np.array(info.gaps) - UNIX) * 128 == pytest.approx(np.array([[999, 1004], [1499, 2500]]))
    np.testing.assert_array_equal(values[np.isin(slots, kept)], wave(T)[kept])
    np.testing.assert_allclose(values, wave(T)[slots], atol=2e-3)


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
