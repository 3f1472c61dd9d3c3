from itertools import pairwise

import numpy as np

from replay.simulator.routine import Day, live


def lived(number, seed=0):
    return live(Day(number, midnight=-6.5 * 3600, put_on=3600, take_off=14 * 3600, end=16.5 * 3600), seed)


def test_scenes_follow_each_other_from_the_start_of_a_day_to_its_end():
    for seed in range(5):
        scenes = lived(seed, seed)
        assert (scenes[0].start, scenes[-1].end) == (0, 16.5 * 3600)
        assert all(one.start < one.end == other.start for one, other in pairwise(scenes))


def test_tests_take_longer_after_three_months():
    def test_s(numbers):
        tests = [scene.transitions for number in numbers for scene in lived(number) if scene.transitions]
        return np.mean([transitions[-1] - transitions[0] for transitions in tests])

    assert 1.04 < test_s(range(86, 90)) / test_s(range(4)) < 1.15
