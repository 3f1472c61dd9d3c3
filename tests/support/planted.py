"""Whether a `cimap` event recovered the patterns that the simulator planted."""

import numpy as np

TOLERANCE_PERCENT = 3


def _distance(one, other):
    """The largest difference between edges, in percent of the cycle."""
    return np.abs(np.subtract(one, other)).max() if len(one) == len(other) else np.inf


def assert_recovers_planted(data, truth):
    """Check the `data` of the last `cimap` event against a simulation's truth; return the worst edge error.

    On each side, every significant prototype is a planted pattern, and every pattern that a fifth of the
    cycles drew has a significant cluster. Nearly all cycles are used, and none twice. No times are compared,
    so the samples may have travelled on any clock.
    """
    worst = 0.0
    for channel in sorted({cycle.channel for cycle in truth.emg_cycles}):
        muscle = data["muscles"][channel.removeprefix("emg_")]
        planted = truth.emg_patterns[muscle["muscle"]]
        drawn = [cycle.pattern for cycle in truth.emg_cycles if cycle.channel == channel]
        assert 0.85 * len(drawn) <= muscle["cycles_used"] <= len(drawn), (channel, muscle["cycles_used"])
        prototypes = [
            cluster["prototype_percent"] for cluster in muscle["clusters"] if cluster["significant"]
        ]
        assert prototypes, (channel, muscle["reason"])
        errors = np.array([[_distance(found, pattern) for pattern in planted] for found in prototypes])
        common = np.bincount(drawn, minlength=len(planted)) >= len(drawn) / 5
        worst = max(worst, errors.min(axis=1).max(), errors.min(axis=0)[common].max())
        assert worst <= TOLERANCE_PERCENT, (channel, prototypes, planted)
    return worst
