"""When a muscle is on: an envelope of its EMG, against a threshold that is taken from the data.

Sensors: one channel of surface EMG, in any unit: raw at 200 Hz or more, or an envelope at any rate. The
muscle must rest for about a sixth of the signal, which is where the noise floor comes from.

Paper: none. CIMAP starts from activations, and this detector supplies them.

Steps:

1. Mark where the electrode is dead (`_dead`).
2. Band-pass the EMG, and notch those harmonics of the mains that stand out (`mains.py`).
3. Take a moving RMS, and smooth it in decibels (`_envelope_db`).
4. Put the threshold between the noise floor and the bursts, both percentiles (`_floor_and_threshold_db`).
5. Fill gaps, then drop bursts, whose area against the threshold is small (`_bursts`).

`cycles.py` then cuts the activations into the time-normalised cycles that CIMAP reads.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats, Mask
from algorithms.emg.mains import filter_emg
from algorithms.emg.settings import EmgSettings

_DEFAULTS = EmgSettings()
_LEAST_RAW_RATE_HZ = 180.0  # armbands send 200 Hz; much below, the band holds little besides hum
_FRAME_S = 0.005  # the envelope has a value per frame
_LEAST_ENVELOPE_SAMPLES = 12  # the RMS of fewer wavers so much that noise passes for bursts
_DEAD_S = 3.0  # a live electrode's noise never stands still; a noiseless source's rest may, for less long
_MOST_CONTRAST_DB = 40.0  # below this, a floor is only the ringing of the filters
_BINARY_SHARE = 0.9  # resampling and bridged holes put a few values between 0 and 1

_FLAT = "the signal is flat: a dead electrode, or a muscle that is always off"
_NO_BURSTS = (
    "no bursts stand out from the noise: the muscle is always off or always on, or the electrode is dead"
)


@dataclass(frozen=True, eq=False)
class Activations:
    """When one muscle is on, and the levels by which that was decided.

    `on` and `dead` have an entry per sample; `dead` marks long stretches of one repeated value.

    `noise_floor` and `threshold` are RMS amplitudes in the signal's unit, None for binary input. If the
    signal does not tell when the muscle is on, `on` is all False and `problem` says why.
    """

    on: Mask
    dead: Mask
    mains_hz: int | None = None
    noise_floor: float | None = None
    threshold: float | None = None
    problem: str | None = None


def detect_activations(emg: ArrayLike, rate_hz: float, settings: EmgSettings = _DEFAULTS) -> Activations:
    """The samples at which a muscle is on.

    Args:
        emg: n samples of one channel, in any unit. Ready-made 0s and 1s pass as they are.
        rate_hz: The sampling rate.
        settings: The kind of input, the filters and the threshold.

    Returns:
        `Activations`, whose `on` has n entries. A signal that tells nothing is no error: see its `problem`.

    Example:
        >>> emg = np.random.default_rng(0).normal(size=3000)
        >>> emg[1000:2000] *= 10
        >>> on = detect_activations(emg, rate_hz=1000).on
        >>> on[[500, 1500, 2500]].tolist()
        [False, True, False]
    """
    values = np.asarray(emg, dtype=np.float64)
    if values.ndim != 1 or not np.isfinite(values).all() or not 0 < rate_hz < np.inf:
        raise ValueError("give one channel of finite samples, and a rate above 0")
    nowhere = np.zeros(len(values), dtype=bool)
    if len(values) and (settings.input == "binary" or (settings.input == "auto" and _is_binary(values))):
        return Activations(values >= 0.5, nowhere)
    dead = _dead(values, rate_hz)
    if dead.all():
        return Activations(nowhere, dead, problem=_FLAT)
    mains_hz = None
    if settings.input != "envelope":
        if rate_hz < max(_LEAST_RAW_RATE_HZ, 4 * settings.band_hz[0]):
            problem = (
                f"{rate_hz:.4g} Hz is too slow for raw EMG; if this is an envelope, set input to envelope"
            )
            return Activations(nowhere, dead, problem=problem)
        values, mains_hz = filter_emg(values, rate_hz, settings)

    frame = max(round(_FRAME_S * rate_hz), 1)
    power = _frame_power(values, frame)
    level = _envelope_db(power, frame, rate_hz, settings)
    floor, threshold = _floor_and_threshold_db(level, dead[::frame], settings)
    if threshold is not None:
        excess = (level - threshold) * (frame / rate_hz)
        bursts = _bursts(excess, power > _amplitude(threshold) ** 2, settings)
        on = np.repeat(bursts, frame)[: len(values)] & ~dead
        if on.any():
            return Activations(on, dead, mains_hz, _amplitude(floor), _amplitude(threshold))
    return Activations(nowhere, dead, mains_hz, _amplitude(floor), problem=_NO_BURSTS)


def _is_binary(values: Floats) -> bool:
    if values.min() < 0 or values.max() != 1:
        return False
    return bool(np.mean((values == 0) | (values == 1)) >= _BINARY_SHARE)


def _dead(values: Floats, rate_hz: float) -> Mask:
    """The samples in long stretches of one repeated value."""
    repeats = values[1:] == values[:-1]
    dead = np.full(len(values), repeats.all())
    spans = runs(repeats)
    for first, stop in spans[spans[:, 1] - spans[:, 0] >= _DEAD_S * rate_hz]:
        dead[first : stop + 1] = True
    return dead


def _frame_power(values: Floats, frame: int) -> Floats:
    frames = np.pad(values, (0, -len(values) % frame), mode="edge").reshape(-1, frame)
    return np.einsum("ij,ij->i", frames, frames) / frame


def _envelope_db(power: Floats, frame: int, rate_hz: float, settings: EmgSettings) -> Floats:
    """The envelope, a value per frame: moving RMS, then a moving mean of its decibels.

    The second mean, unlike a longer first one, does not let a strong burst spill over its edges.
    """
    least = 0 if settings.input == "envelope" else _LEAST_ENVELOPE_SAMPLES
    width = round(max(settings.envelope_s * rate_hz, least) / frame) | 1

    def moving_mean(series: Floats) -> Floats:
        return np.convolve(np.pad(series, width // 2, mode="edge"), np.full(width, 1 / width), "valid")

    return moving_mean(10 * np.log10(np.maximum(moving_mean(power), np.finfo(float).tiny)))


def _floor_and_threshold_db(level: Floats, dead: Mask, settings: EmgSettings) -> tuple[float, float | None]:
    """The noise floor of an envelope, and the threshold; None if nothing stands out from the floor."""
    alive = level if dead.all() else level[~dead]
    floor: float = np.percentile(alive, settings.floor_percentile)
    # Taken among what is clearly not rest, so that long pauses do not pull it down to the floor.
    loud = alive[alive > floor + settings.min_contrast_db]
    if not len(loud):
        return floor, None
    burst: float = np.percentile(loud, settings.burst_percentile)
    return floor, burst - (1 - settings.threshold_share) * min(burst - floor, _MOST_CONTRAST_DB)


def _bursts(excess_db_s: Floats, above: Mask, settings: EmgSettings) -> Mask:
    """The frames in which the muscle is on, from each one's area over the threshold.

    Slight gaps are filled, then slight bursts dropped. The envelope has widened each burst, so it is trimmed
    to its first and last frame whose own power is `above` the threshold.
    """
    on = ~_without_slight_runs(excess_db_s <= 0, -excess_db_s, settings.min_gap_db_s)
    on = _without_slight_runs(on, excess_db_s, settings.min_burst_db_s)
    trimmed = np.zeros_like(on)
    frames = np.flatnonzero(above)
    for first, stop in np.searchsorted(frames, runs(on)).tolist():
        if first < stop:
            trimmed[frames[first] : frames[stop - 1] + 1] = True
    return trimmed


def _without_slight_runs(mask: Mask, weights: Floats, least: float) -> Mask:
    """`mask` without the runs whose weights add up to less than `least`.

    Judging by area and not by duration keeps a short clear burst or rest, and drops a long doubtful one.
    """
    spans = runs(mask)
    total = np.concatenate([[0.0], np.cumsum(weights)])
    kept = mask.copy()
    for first, stop in spans[total[spans[:, 1]] - total[spans[:, 0]] < least].tolist():
        kept[first:stop] = False
    return kept


def _amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))
