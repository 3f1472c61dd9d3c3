"""EMG and activation cycles with known edges."""

from itertools import pairwise

import numpy as np

EARLY = ((10, 30), (60, 80))
LATE = ((20, 42), (70, 92))


def jittered(pattern, count, seed=0, sd=0.5):
    """`count` cycles around a pattern, as (onset, offset) pairs in percent."""
    return np.random.default_rng(seed).normal(pattern, sd, (count, *np.shape(pattern))).round(1).tolist()


def on_in_cycles(times, contacts, patterns):
    """Whether the muscle is on at each time, when the cycles between `contacts` take turns at `patterns`."""
    on = np.zeros(len(times), dtype=bool)
    for number, (start, end) in enumerate(pairwise(contacts)):
        percent = 100 * (times - start) / (end - start)
        for onset, offset in patterns[number % len(patterns)]:
            on |= (onset <= percent) & (percent < offset)
    return on


def raw_emg(on, gain=10, seed=0):
    """Noise of RMS 1 that is `gain` times as strong where the muscle is on."""
    return np.random.default_rng(seed).normal(size=len(on)) * np.where(on, gain, 1)
