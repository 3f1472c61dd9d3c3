"""Simulated walks for the gait tests."""

from functools import cache

import numpy as np

from benchmarks.validate._gait_data import Reference, Trial
from replay import Chunk, simulate

LEGS = ("left_shank", "right_shank", "left_foot", "right_foot", "lumbar")


@cache
def simulated(*script, rate_hz=100.0):
    """Both legs and the lower back, strapped on at random, with the true contacts as the reference."""
    simulation = simulate(script, sensors=LEGS, rate_hz=rate_hz, random_mounting=True)
    samples = np.vstack([item.samples for item in simulation.recording.items() if isinstance(item, Chunk)])
    names = simulation.recording.channels
    sensors = {name[:-2]: samples[:, i : i + 3] for i, name in enumerate(names) if name.endswith("_x")}
    steps = simulation.truth.steps
    offs = [step.foot_off for step in steps[2:]] + [np.nan] * 2
    reference = tuple(Reference(step.contact, step.side, off) for step, off in zip(steps, offs, strict=False))
    return Trial("simulated", sensors, rate_hz, 0.0, reference)


def times_of(trial, side):
    return np.array([contact.time for contact in trial.reference if contact.side == side])
