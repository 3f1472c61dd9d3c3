"""The height of the centre of mass from the sacrum's acceleration, as SensorRUN estimates it."""

import numpy as np
from scipy import integrate, signal

from algorithms.gait.sensorrun import dominant_frequency, filtered
from algorithms.gait.settings import GaitSettings
from algorithms.signal import Floats


def com_position(acc: Floats, rate_hz: float, settings: GaitSettings | None = None) -> Floats:
    """Position (m, about zero) along the main axis of one bout's acceleration, a value per sample.

    Both filters follow the authors' program. Their manual has the stride frequency for the first and a
    low-pass for the second.
    """
    settings = settings or GaitSettings()
    if acc.ndim != 2 or len(acc) < 2 or not np.isfinite(acc).all():
        raise ValueError("the acceleration must be finite, with two rows or more and a column per axis")
    centred = acc - acc.mean(axis=0)
    along = acc @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    cutoff_hz = settings.com_lowpass_factor * dominant_frequency(along, rate_hz)
    along = filtered(along, cutoff_hz, rate_hz, settings.sensorrun)
    if along.mean() < 0:
        along = -along
    velocity = signal.detrend(integrate.cumulative_trapezoid(along - along.mean(), dx=1 / rate_hz, initial=0))
    position = integrate.cumulative_trapezoid(velocity, dx=1 / rate_hz, initial=0)
    return filtered(position, settings.com_highpass_hz, rate_hz, settings.sensorrun, "highpass")
