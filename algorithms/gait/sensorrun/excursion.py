"""The height of the centre of mass from the sacrum's acceleration, as SensorRUN estimates it."""

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.gait.sensorrun.method import dominant_frequency, filtered
from algorithms.gait.settings import GaitSettings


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
    position = _integral(_detrended(_integral(along - along.mean(), rate_hz)), rate_hz)
    return filtered(position, settings.com_highpass_hz, rate_hz, settings.sensorrun, "highpass")


def _integral(values: Floats, rate_hz: float) -> Floats:
    """From the first sample to each, by the trapezoidal rule."""
    return np.concatenate([[0.0], np.cumsum(values[1:] + values[:-1]) / (2 * rate_hz)])


def _detrended(values: Floats) -> Floats:
    """Less the least-squares line."""
    ramp = np.arange(len(values)) - (len(values) - 1) / 2
    return values - values.mean() - ramp * (ramp @ values) / (ramp @ ramp)
