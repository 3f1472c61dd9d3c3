"""SensorRUN: foot contacts, and the excursion of the centre of mass, from three accelerometers.

The sacrum's peaks divide a bout into steps, and in each step the shank with the higher peak has landed.

Sensors: accelerometers on the left shank, the right shank and the sacrum, in any mounting.

Papers: SensorRUN v02 on RemoteBMX: Gurchiek et al., Sci Rep 9:17966, 2019; Mansour et al., Gait Posture
42(4), 2015.

Steps:

1. Take the largest bin in the spectrum of the sacral norm for the step frequency (`dominant_frequency`).
2. Low-pass all three norms at it, forward and backward (`filtered`).
3. Between two sacral peaks, take the highest shank peak for the contact and its side (`_contact`).
4. Integrate the sacral acceleration twice, for the position whose range is the excursion (`com_position`).

`sensorrun_contacts` does steps 1 to 3 for one bout. `algorithms.gait.measure` runs it bout by bout and
measures the steps, and `post_analysis.py` averages any channel over strides.

Deviations from the authors:

- The excursion's filters follow their program. Their manual has the stride frequency for the first and a
  low-pass for the second.
- They leave it to the user to choose a bout. `rhythm.py` finds the stretches that hold gait, because the
  method finds steps even in the noise of a sensor at rest.
- A long automatic bout takes the largest bin near two steps per stride (`rhythm.py`). In slow or uneven gait
  the largest of all bins is often another harmonic.
- Their method is offline. `live.py` gives provisional contacts by the same rule, filtering forward only.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from algorithms.dsp.filters import Kind, butterworth, zero_phase
from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats, Indices
from algorithms.gait.settings import GaitSettings, SensorrunSettings
from algorithms.sensors.channels import SIDES


@dataclass(frozen=True, eq=False)
class SensorrunContacts:
    """The steps of one bout, one between each two of the `sacral_peaks`. All places are 0-based samples.

    An unidentified step has the side None, and lies midway between its peaks. `norms` are the filtered norms
    in which the peaks were sought, in the columns left shank, right shank, sacrum.
    """

    samples: Indices
    sides: tuple[str | None, ...]
    sacral_peaks: Indices
    step_frequency_hz: float
    norms: Floats


def sensorrun_contacts(
    left: Floats,
    right: Floats,
    sacrum: Floats,
    rate_hz: float,
    settings: GaitSettings | None = None,
    *,
    step_frequency_hz: float | None = None,
) -> SensorrunContacts:
    """Find the foot contacts of one bout, which should fill the samples from end to end.

    Args:
        left: The left shank's acceleration in m/s² with gravity, n × 3.
        right: The right shank's, at the same moments.
        sacrum: The sacrum's, at the same moments.
        rate_hz: The sampling rate.
        settings: Its `sensorrun` part gives the filter.
        step_frequency_hz: Replaces the published estimate, the largest bin of the sacral norm.

    Returns:
        `SensorrunContacts`, with a sample number and a side for each step.

    Example:
        >>> from replay.simulator import Run, simulate
        >>> sensor = simulate([Run(20)]).recording.sensor
        >>> places = "left_shank", "right_shank", "lumbar"
        >>> found = sensorrun_contacts(*(sensor(at, "acc").between(5, 15).values for at in places), 100)
        >>> round(found.step_frequency_hz, 1), found.sides[:3]
        (2.7, ('left', 'right', 'left'))
    """
    if not left.shape == right.shape == sacrum.shape or left.ndim != 2 or len(left) < 2:
        raise ValueError("the three accelerations must have the same shape: two rows or more, by their axes")
    norms = np.column_stack([norm(left), norm(right), norm(sacrum)])
    if not np.isfinite(norms).all():
        raise ValueError("the accelerations must be finite")
    frequency_hz = step_frequency_hz or dominant_frequency(norms[:, 2], rate_hz)
    norms = filtered(norms, frequency_hz, rate_hz, (settings or GaitSettings()).sensorrun)
    *shank_peaks, sacral_peaks = (find_peaks(column) for column in norms.T)
    contacts = [_contact(norms, shank_peaks, *step) for step in pairwise(sacral_peaks.tolist())]
    samples = np.array([sample for sample, _ in contacts], dtype=np.intp)
    return SensorrunContacts(samples, tuple(side for _, side in contacts), sacral_peaks, frequency_hz, norms)


def _contact(norms: Floats, shank_peaks: list[Indices], first: int, last: int) -> tuple[int, str | None]:
    """The sample and the side of the highest shank peak between two sacral peaks."""
    highest, sample, side = -math.inf, (first + last) // 2, None
    for column in (1, 0):  # right wins a tie
        peaks = shank_peaks[column]
        # A peak needs a neighbour on both sides within the step.
        for peak in peaks[peaks.searchsorted(first, "right") : peaks.searchsorted(last)].tolist():
            if norms[peak, column] > highest:
                highest, sample, side = norms[peak, column], peak, SIDES[column]
    return sample, side


def com_position(acc: Floats, rate_hz: float, settings: GaitSettings | None = None) -> Floats:
    """The position of the centre of mass along the main axis of the sacrum's acceleration.

    Args:
        acc: One bout's acceleration in m/s² with gravity, n × 3, in any mounting.
        rate_hz: The sampling rate.
        settings: `com_lowpass_factor`, `com_highpass_hz` and the `sensorrun` part give the filters.

    Returns:
        n positions in metres, about zero.

    Example:
        >>> omega, t = 2 * np.pi * 3, np.arange(2000) / 200
        >>> acc = np.outer(9.81 - 0.04 * omega**2 * np.sin(omega * t), [0, 0, 1])  # bounces by ±4 cm at 3 Hz
        >>> round(float(com_position(acc, 200)[400:-400].max()), 2)
        0.04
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


def dominant_frequency(values: Floats, rate_hz: float) -> float:
    """The largest bin of the spectrum, without the mean, padding or taper."""
    # NumPy's, because SciPy's keeps megabytes of tables for each of the last 16 lengths.
    return (1 + int(np.abs(np.fft.rfft(values)[1:]).argmax())) * rate_hz / len(values)


def filtered(
    values: Floats, cutoff_hz: float, rate_hz: float, settings: SensorrunSettings, kind: Kind = "lowpass"
) -> Floats:
    """SensorRUN's one filter."""
    sections = butterworth(settings.filter_order, cutoff_hz, rate_hz, kind)
    return zero_phase(values, sections, pad_samples=settings.pad_samples)


def _integral(values: Floats, rate_hz: float) -> Floats:
    """From the first sample to each, by the trapezoidal rule."""
    return np.concatenate([[0.0], np.cumsum(values[1:] + values[:-1]) / (2 * rate_hz)])


def _detrended(values: Floats) -> Floats:
    """Less the least-squares line."""
    ramp = np.arange(len(values)) - (len(values) - 1) / 2
    return values - values.mean() - ramp * (ramp @ values) / (ramp @ ramp)
