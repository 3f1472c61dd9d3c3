"""The best series of alternating contacts among the candidates, by dynamic programming.

A series earns each contact's weighted evidence. It pays for starting, for a pause, and for a step that is out
of the rhythm. What earns nothing is no gait, so this one search gives contacts, sides and walks together.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats, Indices, Mask
from algorithms.gait.back.candidates import Candidates
from algorithms.gait.back.trunk import RATE_HZ

SHORTEST_STEP_S, LONGEST_STEP_S = 0.25, 2.5
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 0.7, 3.5
_QUICK_STEP_S = 0.5
_APART_S = 0.3  # a nearer peak is part of the same contact


class Links(NamedTuple):
    """The ways from one candidate to a later one, in the order of the later.

    `reach` is, for each candidate, the first that is near enough to be linked to it.
    """

    earlier: Indices
    later: Indices
    step: Mask  # the others are pauses
    evidence: Mapping[str, Floats]
    reach: Indices


def find_links(candidates: Candidates) -> Links:
    """A step changes feet. A pause, which may be a step that was missed, need not."""
    times = candidates.at / RATE_HZ
    reach = np.searchsorted(times, times - _LONGEST_PAUSE_S)
    counts = np.maximum(np.searchsorted(times, times - SHORTEST_STEP_S) - reach, 0)
    later = np.repeat(np.arange(len(times)), counts)
    earlier = np.arange(len(later)) - np.repeat(np.cumsum(counts) - counts - reach, counts)
    seconds = times[later] - times[earlier]
    step = (candidates.sides[later] != candidates.sides[earlier]) & (seconds < LONGEST_STEP_S)
    possible = step | (seconds > _SHORTEST_PAUSE_S)
    earlier, later, seconds, step = earlier[possible], later[possible], seconds[possible], step[possible]

    rhythm = candidates.rhythm
    frames = rhythm.frames(((candidates.at[earlier] + candidates.at[later]) / 2).astype(np.intp))
    off = np.minimum(np.square(2 * seconds / rhythm.stride_s[frames] - 1), 1.0)
    evidence = {
        "out_of_rhythm": step * off * np.maximum(rhythm.alternation, rhythm.repetition).clip(0)[frames],
        "hurried": step
        * (1 - candidates.evidence["running"][later])
        * np.maximum(np.log(_QUICK_STEP_S / seconds), 0.0),
        "pause": 1.0 - step,
        "skipping": _skipping(times, candidates.landing, earlier, later),
    }
    return Links(earlier, later, step, evidence, reach)


def _skipping(times: Floats, landing: Floats, earlier: Indices, later: Indices) -> Floats:
    """How much the highest peak that a link passes over is like the two that it joins, from 0 to 1."""
    firsts = np.searchsorted(times, times + _APART_S)[earlier]
    stops = np.searchsorted(times, times - _APART_S)[later]
    highest = np.maximum.reduceat(np.append(landing, 0.0), np.column_stack([firsts, stops]).ravel())[::2]
    share = np.where(firsts < stops, highest, 0.0) / (
        np.maximum(landing[earlier], landing[later]).clip(0) + 0.5
    )
    return (2 * share - 0.6).clip(0, 1)


def best_contacts(candidates: Candidates, links: Links, weights: Mapping[str, float]) -> tuple[Indices, Mask]:
    """The numbers of the candidates in the series that earn most, and whether a step follows each."""
    earned, paid = (
        np.add.reduce([weights.get(name, 0.0) * values for name, values in evidence.items()]).tolist()
        for evidence in (candidates.evidence, links.evidence)
    )
    earlier, reach = links.earlier.tolist(), links.reach.tolist()
    firsts = np.searchsorted(links.later, np.arange(len(candidates) + 1)).tolist()
    ending: list[float] = []  # the most that can be earned up to each candidate, if it is a contact
    ways: list[int] = []  # and the link that leads to it then; −1 at a start
    best = [(0.0, -1)]  # of the first n candidates: the most, and the last contact
    start, link = weights["start"], 0
    for number, own, near, stop in zip(itertools.count(), earned, reach, firsts[1:]):
        most, way = best[near][0] + start, -1
        while link < stop:
            if (total := ending[earlier[link]] + paid[link]) > most:
                most, way = total, link
            link += 1
        most += own
        ending.append(most)
        ways.append(way)
        best.append((most, number) if most >= best[-1][0] else best[-1])

    chosen, stepped, follows, last = [], [], False, best[-1][1]
    while last >= 0:
        chosen.append(last)
        stepped.append(follows)
        way = ways[last]
        follows, last = (bool(links.step[way]), earlier[way]) if way >= 0 else (False, best[reach[last]][1])
    return np.array(chosen[::-1], dtype=np.intp), np.array(stepped[::-1], dtype=bool)
