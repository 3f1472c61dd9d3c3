import math

import numpy as np
import pytest

from algorithms.tug import TugSettings
from algorithms.tug.body import align_sensors
from replay import Chunk
from replay.simulator import Sit, Tug, Walk
from streamer.analyses.tug.analysis import TugAnalysis, _between, _carried
from streamer.analyses.tug.lookback import CONTEXT_S, LargeTurn, earliest_start, recent_turns
from tests.support.items import of, run
from tests.support.tug import performed, sensors

SETTINGS = TugSettings()


def looked_back(*script, start):
    """From where a window needs samples, which runs from `start(truth)` to the end; and the truth."""
    chunk, truth = performed(*script, rate_hz=25)
    worn, start = sensors(chunk), start(truth)
    earlier = recent_turns(align_sensors(_between(worn, -math.inf, start), SETTINGS), (), -math.inf, SETTINGS)
    body = align_sensors(_between(worn, start - 2 * CONTEXT_S), SETTINGS)
    turns = recent_turns(body, earlier, -math.inf, SETTINGS)
    assert len(turns) == 2 * len(truth.tugs)
    return earliest_start(body, worn, turns, start, SETTINGS), truth


def before_the_last_turn(truth):
    return truth.tugs[-1].transitions[4]


def test_a_test_begins_after_the_turns_of_the_one_before():
    script = (Sit(3), Tug(), Sit(5), Tug(), Sit(20), Tug(pause_s=20), Sit(3))
    first, truth = looked_back(*script, start=before_the_last_turn)
    assert truth.tugs[0].transitions[-1] < first < truth.tugs[2].transitions[0] - CONTEXT_S


@pytest.mark.parametrize(("seated_s", "whole"), [(70, False), (40, True)])
def test_a_test_begins_after_a_rest_that_is_too_long_for_a_pause(seated_s, whole):
    first, _ = looked_back(Sit(seated_s), Tug(pause_s=40), Sit(3), start=before_the_last_turn)
    assert first == (-math.inf if whole else pytest.approx(seated_s - 2 * CONTEXT_S, abs=1))


def test_who_has_walked_on_since_the_last_turn_ends_no_test():
    script = (Sit(3), Tug(), Sit(1), Walk(30), Sit(3))
    first, _ = looked_back(*script, start=lambda truth: truth.tugs[0].transitions[-1] + 25)
    assert first == math.inf


def test_a_turn_that_two_windows_see_counts_once():
    chunk, truth = performed(Sit(3), Tug(3, 0.3), Sit(3), rate_hz=25)
    start, end = truth.tugs[0].transitions[2:4]
    body = align_sensors(_between(sensors(chunk), start + 0.3 * (end - start)), SETTINGS)
    older = LargeTurn(-20.0, -18.0, True)
    turns = recent_turns(body, [older, LargeTurn(start, end, True)], -math.inf, SETTINGS)
    assert turns == (older, *recent_turns(body, [], -math.inf, SETTINGS))
    assert len(turns) == 3


@pytest.mark.parametrize(("kept", "tests"), [(2, 1), (0, 0)])
def test_a_test_goes_on_from_the_turns_that_version_1_5_stored(monkeypatch, kept, tests):
    finalize = TugAnalysis.finalize

    def storing_as_then(self, window, carry):
        findings, carry = finalize(self, window, carry)
        middles = [LargeTurn(*turn).middle for turn in carry["turns"]]
        return findings, {"pose": None, "turned": middles[:kept], "swings": carry["swings"], "gap_at": None}

    monkeypatch.setattr(TugAnalysis, "finalize", storing_as_then)
    chunk, truth = performed(Sit(3), Tug(), Sit(3), rate_hz=25)
    halt = round(25 * (truth.tugs[0].transitions[3] + 0.5))  # on the way back
    standing = np.tile(np.append(chunk.samples[halt - 12 : halt + 12, :3].mean(axis=0), [0, 0, 0]), (500, 1))
    halted = Chunk("s", chunk.channels, np.insert(chunk.samples, halt, standing, axis=0), 0.0, 25)
    assert len(of(run([halted], "analysis=tug"), "tug")) == tests


@pytest.mark.parametrize(("until", "known"), [(8.0, True), (2.0, False), (100.0, False)])
def test_a_gyroscopes_bias_is_carried_while_its_samples_run_on(until, known):
    carry = {"biases": {"lumbar": [[0.1, 0.0, 0.0], 20.0]}, "until": until}
    worn = _between(sensors(performed(Walk(20), rate_hz=25)[0]), 5, 15)
    body = align_sensors(worn, SETTINGS, None, _carried(carry, 8.0, 15.0, worn).biases)
    assert body.motions["lumbar"].bias.rad_s == ((0.1, 0, 0) if known else (0, 0, 0))
