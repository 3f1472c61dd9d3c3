from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.tug import Sensor, TugSettings, analyze_tug
from algorithms.tug.body import align_sensors
from algorithms.tug.guesses import SHORTEST_PHASE_S, Reason, completed, estimates, in_words
from algorithms.tug.method import find_trials
from algorithms.tug.motion import RATE_HZ
from replay.simulator import Sit, Tug
from tests.support.tug import performed, sensors

USUAL = (Sit(3), Tug(turn2="right"), Sit(3))
FOUND = np.array([100.0, 160, 280, 340, 450, 500, 570])
ESTIMATES = estimates([(110, 155)] * 2 + [(265, 355)] * 2 + [(435, 515)] * 2 + [(500, 560)], on_thigh=False)
LENGTH = 700


def found_with(changes):
    found = FOUND.copy()
    found[list(changes)] = list(changes.values())
    return found


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({}, {}),
        ({3: np.nan}, {3: Reason.NOT_FOUND}),
        ({0: 170}, {0: Reason.NOT_FOUND, 1: Reason.NOT_FOUND}),
        ({6: 480}, {6: Reason.NOT_FOUND}),
        ({5: 565}, {5: Reason.OVERLAP}),
        ({1: 290}, {1: Reason.OVERLAP, 2: Reason.OVERLAP}),
    ],
)
def test_only_what_failed_is_guessed_and_the_guess_is_near(changes, reasons):
    places, given_reasons = completed(found_with(changes), ESTIMATES, LENGTH)
    assert given_reasons == reasons
    assert np.delete(places, list(reasons)).tolist() == np.delete(FOUND, list(reasons)).tolist()
    assert places == pytest.approx(FOUND, abs=0.5 * RATE_HZ)


def test_a_test_that_is_cut_short_keeps_the_start_of_its_last_phase():
    places, reasons = completed(FOUND, ESTIMATES, 511)
    assert (places[-2:], reasons) == ([500, 510], {6: Reason.CUT_OFF})


@given(st.lists(st.floats(-200, 900) | st.sampled_from([np.nan, np.inf, -np.inf]), min_size=7, max_size=7))
def test_whatever_is_found_the_times_ascend_and_no_short_phase_passes_for_measured(found):
    places, reasons = completed(np.array(found), ESTIMATES, LENGTH)
    assert places[0] >= 0 and places[-1] < LENGTH and (np.diff(places) > 0).all()
    for phase in np.flatnonzero(np.diff(places) < SHORTEST_PHASE_S * RATE_HZ):
        assert {phase, phase + 1} & reasons.keys()


def test_a_sentence_names_all_the_moments_of_its_reason():
    first, second = in_words({6: Reason.CUT_OFF, 3: Reason.NOT_FOUND, 0: Reason.NOT_FOUND})
    assert "the start of standing up and the end of the first turn" in first
    assert "does not reach the end of sitting down" in second


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
def test_a_recording_that_stops_on_the_way_down_says_so(at):
    chunk, truth = performed(*USUAL, worn=(at,))
    worn, seated = sensors(chunk)[at], truth.tugs[0].transitions[-1]
    (whole,) = analyze_tug({at: worn}).tests
    cut = Sensor(*(signal.between(0, seated - 0.3) for signal in (worn.acc, worn.gyr)))
    (test,) = analyze_tug({at: cut}).tests
    assert (whole.doubts, whole.guessed, test.guessed) == ((), (), (6,))
    assert "does not reach the end of sitting down" in test.doubts[0]


def test_a_back_that_shows_no_lean_gets_estimates():
    chunk, truth = performed(*USUAL)
    body = align_sensors(sensors(chunk), TugSettings())
    ((_, trial, _),) = find_trials(body, TugSettings())
    stiff = replace(trial.motions["lumbar"], gyr=np.zeros((body.length, 3)))
    placed = replace(trial, motions={"lumbar": stiff}).placed(TugSettings())
    assert placed.guesses == dict.fromkeys((0, 1, 6), Reason.NOT_FOUND)
    assert list(map(body.time, placed.transitions)) == pytest.approx(truth.tugs[0].transitions, abs=0.5)


def test_a_thigh_that_is_slower_than_its_offsets_were_fitted_to_says_so():
    chunk, _ = performed(Sit(3), Tug(3, 0.15, turn_steps=4), Sit(5), worn=("left_thigh",))
    (test,) = analyze_tug(sensors(chunk)).tests
    assert test.guessed == (0, 6) and "lower back" in test.doubts[0]
