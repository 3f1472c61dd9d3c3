import numpy as np
import pytest

from algorithms.daily.wear import SLOT_S, WearSettings, off_body, spread_of

MG = 9.80665e-3
NOISE = np.random.default_rng(0).uniform(-1, 1, (SLOT_S, 3))


def slot(*amplitudes_mg, gravity=(0, 0, 9.81)):
    return spread_of(NOISE * np.array(amplitudes_mg) * MG + gravity, 1.0)


STILL, MOVED = slot(5, 5, 5), slot(200, 200, 200)


def judged(text, first=0):
    """A letter per slot: moved, still, or a space for no samples. Gives `_` for off the body."""
    spreads = {first + n: {"m": MOVED, "s": STILL}[letter] for n, letter in enumerate(text) if letter != " "}
    off = off_body(spreads, range(first, first + len(text)), WearSettings())
    return "".join("_" if gone and letter != " " else letter for letter, gone in zip(text, off, strict=True))


@pytest.mark.parametrize("first", [0, 1, 3_970_001])
def test_a_still_hour_is_off_the_body_from_end_to_end_and_a_shorter_rest_is_not(first):
    assert judged("mmssssssssmmsssssssmm", first) == "mm________mmsssssssmm"


def test_a_quarter_is_judged_by_what_there_is_of_the_hour_around_it():
    assert judged("mmssssss    ") == "mmssss__    "
    assert judged("    ssssssmm") == "    __ssssmm"


@pytest.mark.parametrize(
    ("amplitudes_mg", "off"),
    [((5, 5, 200), True), ((5, 200, 200), False), ((20, 20, 20), True), ((24, 24, 5), False)],
)
def test_two_axes_must_have_a_small_deviation(amplitudes_mg, off):
    assert off_body(dict.fromkeys(range(8), slot(*amplitudes_mg)), range(4, 5), WearSettings()) == [off]


def test_one_small_knock_is_too_wide_a_range():
    knocked = spread_of(np.array([[60 * MG, 60 * MG, 9.81]]), 1.0, STILL)
    assert off_body(dict.fromkeys(range(8), STILL) | {3: knocked}, range(4, 5), WearSettings()) == [False]


def test_a_sleeper_who_turns_over_between_two_slots_is_seen():
    spreads = dict.fromkeys(range(4), STILL) | dict.fromkeys(range(4, 8), slot(5, 5, 5, gravity=(9.81, 0, 0)))
    assert off_body(spreads, range(4, 5), WearSettings()) == [False]


def test_a_spread_in_parts_is_that_of_the_whole():
    samples = NOISE + np.linspace(0, 3, SLOT_S)[:, None]
    parts, whole = spread_of(samples[100:], 50, spread_of(samples[:100], 50)), spread_of(samples, 50)
    assert parts.seconds == whole.seconds
    assert np.array(parts[1:]) == pytest.approx(np.array(whole[1:]), abs=2e-5)
