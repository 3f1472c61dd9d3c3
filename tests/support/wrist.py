"""Made-up wrist gyroscope signals whose movements are known."""

import numpy as np

AXIS = np.array([0.6, 0.0, 0.8])


def reaches(starts, seconds, rate_hz=100.0, peak=2.5, duration_s=1.0, noise=0.01):
    """Bell-shaped turns, forth and back by turns, that begin at `starts`."""
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    speed = np.zeros_like(t)
    for number, start in enumerate(starts):
        speed += (-1) ** number * peak * np.sin(np.pi * np.clip((t - start) / duration_s, 0, 1)) ** 2
    return np.outer(speed, AXIS) + np.random.default_rng(0).normal(0, noise, (len(t), 3))


def stirring(start, end, seconds):
    """One movement from `start` to `end` that never slows down, at 100 Hz."""
    t = np.arange(round(seconds * 100)) / 100
    circle = np.outer(np.cos(np.pi * t), AXIS) + np.outer(np.sin(np.pi * t), [0, 1, 0])
    return 2 * circle * ((start <= t) & (t < end))[:, np.newaxis]


def knocked(samples, at_s, rate_hz=100.0):
    """The same with 0.2 s at the limit of a usual sensor."""
    samples = samples.copy()
    samples[round(at_s * rate_hz) : round((at_s + 0.2) * rate_hz)] = 35.0
    return samples
