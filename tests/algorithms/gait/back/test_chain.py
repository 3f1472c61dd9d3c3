from itertools import combinations, pairwise

import numpy as np
import pytest

from algorithms.gait.back.candidates import Candidates
from algorithms.gait.back.chain import best_contacts, find_links
from algorithms.gait.back.rhythm import Rhythm
from algorithms.gait.back.trunk import RATE_HZ
from algorithms.gait.back.weights import WITH_GYROSCOPE

WEIGHTS = {**WITH_GYROSCOPE, "own": 1.0}
RHYTHM = Rhythm(np.array([1.1]), np.array([0.8]), np.array([0.6]))
LONGEST_PAUSE_S = 3.5


def candidates(times, sides, own):
    at, own = RATE_HZ * np.array(times, dtype=float), np.array(own, dtype=float)
    return Candidates(at, np.array(sides, dtype=float), np.abs(own), {"own": own, "running": 0 * own}, RHYTHM)


def earnings(chosen, found, links):
    """Of any choice of candidates. Neighbours are linked, or so far apart that the later starts anew."""
    paid = sum(WEIGHTS[name] * values for name, values in links.evidence.items())
    total = found.evidence["own"][list(chosen)].sum() + WEIGHTS["start"] * bool(len(chosen))
    for earlier, later in pairwise(chosen):
        if found.at[later] - found.at[earlier] > LONGEST_PAUSE_S * RATE_HZ:
            total += WEIGHTS["start"]
        else:
            total += paid[(links.earlier == earlier) & (links.later == later)].max(initial=-np.inf)
    return total


@pytest.mark.parametrize("seed", range(30))
def test_no_other_choice_earns_more(seed):
    rng, count = np.random.default_rng(seed), 8
    times = np.cumsum(rng.choice([0.1, 0.3, 0.55, 0.55, 1.2, 4.0], count) * rng.uniform(0.9, 1.1, count))
    found = candidates(times, rng.choice([-1, 1], count), rng.normal(2, 3, count))
    links = find_links(found)
    choices = (each for size in range(count + 1) for each in combinations(range(count), size))
    best = max(choices, key=lambda chosen: earnings(chosen, found, links))
    assert tuple(best_contacts(found, links, WEIGHTS)[0]) == best


def test_steps_change_feet_and_a_missed_one_is_a_pause():
    found = candidates([0, 0.55, 0.6, 1.1, 2.2, 2.75], [1, -1, 1, 1, 1, -1], [5, 5, 6, 5, 5, 5])
    chosen, stepped = best_contacts(found, find_links(found), WEIGHTS)
    assert chosen.tolist() == [0, 1, 3, 4, 5]
    assert stepped.tolist() == [True, True, False, True, False]


@pytest.mark.parametrize("own", [[], [1.0], [1.0, 1.0]])
def test_what_does_not_pay_for_its_start_is_no_gait(own):
    found = candidates([0, 0.55][: len(own)], [1, -1][: len(own)], own)
    assert [len(each) for each in best_contacts(found, find_links(found), WEIGHTS)] == [0, 0]
