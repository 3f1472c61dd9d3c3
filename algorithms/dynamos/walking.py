"""When a person walks, so that the swing of their arms can be left out. This is no part of the paper.

The legs or the back decide wherever they can, and the wrist elsewhere (`walking`). This only asks whether
there are steps: `algorithms.gait` finds each one, at many times the cost.

- A leg: peaks of its angular speed, or else of its acceleration, that keep coming (`leg_walks`).
- The back: the rhythm of steps in its accelerometer (`back_walks`).
- The wrist: the rhythm of steps if it has an accelerometer, and that of swings (`WristWalks`).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.resampling import Decimator, decimate
from algorithms.dsp.series import groups, norm, runs
from algorithms.dsp.signal import Floats, Mask, Signal
from algorithms.dsp.smoothing import gaussian, local_rms
from algorithms.dynamos.rhythm import (
    LEAST_GRAVITY_M_S2,
    LOWEST_RATE_HZ,
    RATE_HZ,
    Beats,
    StepRhythm,
    SwingRhythm,
)

Span: TypeAlias = tuple[float, float]

# These were set on the recordings of docs/validation.md that it does not mark as set aside.
# How far a step stands out in m/s², and below which frequency in Hz. A back has no tasks of its own,
# so less will do, and the lower cut-off makes one peak of a limping step.
_WRIST_STEP = (0.7, 3.0)
_BACK_STEP = (0.3, 2.0)
_LEG_SMOOTHING_S = 0.08  # leaves a stride, but not the jiggling of a knee
_LEG_PEAK_RAD_S = {"thigh": 0.45, "shank": 0.7, "foot": 1.2}
_LEG_PEAK_M_S2 = 1.2
_POSTURE_S = 0.3  # what an accelerometer reads for longer than this is gravity
# So many peaks with at most this pause in seconds: a usual walk, and the longer proof of a very slow one.
_LEG_SERIES = ((3, 1.6), (6, 2.6))
_LEG_WALK_S = 1.8  # two strides; crossing the legs or rising is over sooner
_CALM_M_S2, _CALM_S = 0.15, 4.0
_BLOCK_S = 0.4
_MARGIN_S = 0.3  # from a beat to the edge of its step
_JOINED_S = 2.0  # a shorter break in the rhythm is a turn or a landing


class Witness(NamedTuple):
    """An unbroken stretch of a sensor on a leg or the back. `part` is "thigh", "shank", "foot" or "back"."""

    part: str
    kind: str  # "gyr" or "acc"
    signal: Signal


class WristWalks:
    """The causal detector of walking at a wrist. Its walks count in samples.

    It looks at fixed blocks, since a call costs more than the few rows of a chunk.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rows = Decimator(rate_hz, 0.0, RATE_HZ)
        row_hz = self._rows.rate_hz
        self._steps, self._swings = StepRhythm(row_hz, *_WRIST_STEP), SwingRhythm(row_hz)
        self._block_rows = math.ceil(_BLOCK_S * row_hz)
        self._block = self._block_rows * self._rows.size  # in samples
        self._waiting: list[Floats] = []  # less than a block in all
        self._count = 0

    def push(self, samples: Floats) -> list[Beats]:
        """Take the next samples: the gyroscope's axes, and behind them the accelerometer's, if any."""
        if self._rows.rate_hz < LOWEST_RATE_HZ or not len(samples):
            return []
        self._count += len(samples)
        self._waiting.append(samples.copy())
        if self._count < self._block:
            return []
        samples = np.concatenate(self._waiting)
        self._count %= self._block
        whole = len(samples) - self._count
        self._waiting = [samples[whole:].copy()]
        rows = self._rows.push(samples[:whole]).tolist()
        walks = self._swings.push(rows)
        if samples.shape[1] > 3:
            walks = sorted(walks + self._steps.push(rows), key=lambda walk: walk.decided)
        sample, block = self._rows.last_sample, self._block
        return [
            Beats(sample(first), sample(last), (decided // self._block_rows + 1) * block - 1)
            for first, last, decided in walks
        ]


def wrist_walks(gyroscope: Signal, accelerometer: Iterable[Signal] = ()) -> list[Span]:
    """The walks that a wrist shows by itself. `accelerometer` are the unbroken stretches of that sensor."""
    samples, times = gyroscope.values, gyroscope.times
    if stretches := list(accelerometer):
        samples = np.hstack([samples, np.zeros_like(samples)])
        for stretch in stretches:
            held = _within(times, [(stretch.t0, stretch.end)])
            samples[held, 3:] = stretch.at(times[held])
    return _spans(WristWalks(gyroscope.rate_hz).push(samples), gyroscope)


def back_walks(accelerometer: Signal) -> list[Span]:
    """The walks that an accelerometer on the back shows."""
    slow = decimate(accelerometer, RATE_HZ)
    return _spans(StepRhythm(slow.rate_hz, *_BACK_STEP).push(slow.values.tolist()), slow)


def leg_walks(sensor: Signal, part: str, kind: str = "gyr") -> list[Span]:
    """The walks that a "gyr" or an "acc" on a "thigh", "shank" or "foot" shows. They may overlap."""
    slow = decimate(sensor, RATE_HZ)
    if not len(slow):
        return []
    smoothing = _LEG_SMOOTHING_S * slow.rate_hz
    if kind == "gyr":
        level, least = norm(gaussian(slow.values, smoothing)), _LEG_PEAK_RAD_S[part]
    else:
        gravity = gaussian(slow.values, _POSTURE_S * slow.rate_hz)
        level, least = gaussian(norm(slow.values - gravity), smoothing), _LEG_PEAK_M_S2
    peaks = slow.times[find_peaks(level, height=least)]
    return [
        (times[0] - _MARGIN_S, times[-1] + _MARGIN_S)
        for count, pause_s in _LEG_SERIES
        for times in (peaks[group].tolist() for group in groups(peaks, pause_s))
        if len(times) >= count and times[-1] - times[0] >= _LEG_WALK_S
    ]


def walking(
    gyroscope: Signal,
    accelerometer: Callable[[], Iterable[Signal]] = tuple,
    witnesses: Sequence[Callable[[], Iterator[Witness]]] = (),
) -> Mask:
    """For each sample of a wrist's gyroscope, whether the person walks.

    `witnesses` are groups of sensors, the best first. Each group decides where it has samples and no better
    one has, and sees a walk if any of its sensors does. Samples are fetched only if they are needed.
    """
    times = gyroscope.times
    walks, undecided = np.zeros(len(times), bool), np.ones(len(times), bool)
    for group in witnesses:
        usable = [witness for witness in group() if _is_usable(witness)]
        walks |= undecided & _within(times, [span for witness in usable for span in _walks_of(witness)])
        undecided &= ~walks & ~_within(times, [span for witness in usable for span in _judged_by(witness)])
        if not undecided.any():
            break
    else:
        walks |= undecided & _within(times, wrist_walks(gyroscope, accelerometer()))
    for first, stop in runs(~walks).tolist():
        if first > 0 and stop < len(walks) and stop - first < _JOINED_S * gyroscope.rate_hz:
            walks[first:stop] = True
    return walks


def _is_usable(witness: Witness) -> bool:
    """Whether it could have shown a walk: it is fast and long enough, and not stuck."""
    signal = witness.signal
    if signal.rate_hz < LOWEST_RATE_HZ or len(signal) < 2 * _LEG_WALK_S * signal.rate_hz:
        return False
    if witness.kind == "acc" and norm(signal.values).mean() < LEAST_GRAVITY_M_S2:
        return False
    return bool((signal.values != signal.values[0]).any())


def _judged_by(witness: Witness) -> list[Span]:
    """Where it would have seen a walk. A back may miss a very slow one, so it must be calm."""
    signal = witness.signal
    if witness.part != "back":
        return [(signal.t0 - _MARGIN_S, signal.end + _MARGIN_S)]
    slow = decimate(signal, RATE_HZ)
    shake = local_rms(slow.values - gaussian(slow.values, _POSTURE_S * slow.rate_hz), _CALM_S * slow.rate_hz)
    return [
        (slow.time(first) - _MARGIN_S, slow.time(stop) + _MARGIN_S)
        for first, stop in runs(shake < _CALM_M_S2)
    ]


def _walks_of(witness: Witness) -> list[Span]:
    part, kind, signal = witness
    return back_walks(signal) if part == "back" else leg_walks(signal, part, kind)


def _spans(walks: list[Beats], signal: Signal) -> list[Span]:
    return [(signal.time(walk.first) - _MARGIN_S, signal.time(walk.last) + _MARGIN_S) for walk in walks]


def _within(times: Floats, spans: Sequence[Span]) -> Mask:
    inside = np.zeros(len(times), bool)
    for first, stop in np.searchsorted(times, np.reshape(spans, (-1, 2))).tolist():
        inside[first:stop] = True
    return inside
