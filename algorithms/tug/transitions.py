"""The seven transitions of a test, by the paper's three steps: filter, find the peak, go to its foot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct, next_fast_len

from algorithms.signal import Floats
from algorithms.tug.course import Course
from algorithms.tug.landmarks import TRANSITIONS, Landmark
from algorithms.tug.motion import RATE_HZ, Motion, samples, unit
from algorithms.tug.settings import TugSettings
from algorithms.tug.transfers import Transfer
from algorithms.tug.turns import Turn

# For each transition: its activity in the `Course`, and whether it lies left (-1) or right (1) of the peak.
_PLACES = ((0, -1), (0, 1), (1, -1), (1, 1), (2, -1), (2, 1), (3, 1))
_MARGIN_S = 1.5
_SHORTEST_PHASE_S = 0.1


@dataclass(frozen=True, eq=False)
class Trace:
    """A signal over a whole test, turned so that its activity is a positive peak and the transition follows it.

    The peak is sought in `span`. A turn may have several: then the last above `peak_share` of the highest counts.
    """

    values: Floats
    span: tuple[int, int]
    peak_share: float
    origin: int
    direction: int

    def bins(self, cutoffs_hz: Floats) -> np.ndarray:
        """How many frequencies lie below each cut-off; with as many, two cut-offs are the same filter."""
        return np.floor(cutoffs_hz * 2 * next_fast_len(len(self.values), real=True) / RATE_HZ).astype(int) + 1

    def locate(self, cutoffs_hz: Floats, levels: Sequence[float | None], highpass_hz: float) -> Floats:
        """Sample numbers, a row per level and a column per cut-off; NaN where there is no peak."""
        filtered, removed = self._band_pass(cutoffs_hz, highpass_hz)
        # Peaks and levels are measured from true zero, so what detrending took away goes back first.
        return self.origin + self.direction * np.array(self._feet(filtered + removed, levels))

    def _band_pass(self, cutoffs_hz: Floats, highpass_hz: float) -> tuple[Floats, Floats]:
        """The ideal filter, from the start of `span` on. The cosine transform is the FFT of the signal and its
        mirror image, which has no jump at the ends to ring."""
        size = next_fast_len(len(self.values), real=True)
        values = np.pad(self.values, (0, size - len(self.values)), mode="edge")
        ramp = np.arange(size) - (size - 1) / 2
        trend = values.mean() + ramp * (ramp @ values) / (ramp @ ramp)
        spectrum = dct(values - trend)
        spectrum[: self.bins(np.array(highpass_hz))] = 0.0
        filtered = idct(spectrum * (np.arange(size) < self.bins(cutoffs_hz)[:, None]))
        part = slice(self.span[0], min(len(self.values), 2 * self.span[1] - self.span[0] + samples(3.0)))
        return filtered[:, part], trend[part]

    def _feet(self, rows: Floats, levels: Sequence[float | None]) -> list[Floats]:
        every, places = np.arange(len(rows)), np.arange(rows.shape[1])
        rises = np.diff(rows, append=np.inf) > 0
        inside = rows[:, : self.span[1] - self.span[0]]
        top = inside.max(axis=1, keepdims=True)
        summits = (rises[:, : inside.shape[1] - 1] & ~rises[:, 1 : inside.shape[1]]) & (
            inside[:, 1:] >= self.peak_share * top
        )
        peak = np.maximum(
            inside.argmax(axis=1), (summits * places[1 : inside.shape[1]]).max(axis=1, initial=0)
        )
        after = places >= peak[:, None]
        trough = (rises & after).argmax(axis=1)
        feet = []
        for level in levels:
            floor = (-np.inf if level is None else level) * np.maximum(rows[every, peak], 1e-12)
            below = after & (rows < floor[:, None])
            first = np.where(below.any(axis=1), below.argmax(axis=1), rows.shape[1])
            crosses = (first <= trough) & (first > peak)
            foot = trough.astype(float)
            high, low = rows[crosses, first[crosses] - 1], rows[crosses, first[crosses]]
            foot[crosses] = first[crosses] - (floor[crosses] - low) / (high - low)
            feet.append(np.where(top[:, 0] > 0, self.span[0] + foot, np.nan))
        return feet


@dataclass(frozen=True, eq=False)
class Trial:
    """A test, with the sensors that went through it. `angles` are the joints', from the standing pose."""

    course: Course
    motions: Mapping[str, Motion]
    angles: Mapping[str, Floats]
    settings: TugSettings

    def transitions(self) -> list[float]:
        """Seven ascending sample numbers."""
        found = [self._transition(index) for index in range(len(TRANSITIONS))]
        found[0] = max(found[0], 0.0)
        for index in range(1, len(found)):
            found[index] = max(found[index], found[index - 1] + _SHORTEST_PHASE_S * RATE_HZ)
        return found

    def locate(
        self, transition: int, signal: str, cutoffs_hz: Floats, levels: Sequence[float | None]
    ) -> Floats:
        """As `Trace.locate`, averaged over both legs; NaN without the sensor."""
        found = []
        for trace in self._traces(transition, signal):
            _, first, same = np.unique(trace.bins(cutoffs_hz), return_index=True, return_inverse=True)
            found.append(trace.locate(cutoffs_hz[first], levels, self.settings.highpass_hz)[:, same])
        return np.mean(found, axis=0) if found else np.full((len(levels), len(cutoffs_hz)), np.nan)

    def _transition(self, index: int) -> float:
        for landmarks in self.settings.landmark_ranks(index):
            found = [at for landmark in landmarks if np.isfinite(at := self._place(index, landmark))]
            if found:
                return float(np.mean(found))
        number, side = _PLACES[index]
        return float(self.course[number].stop if side > 0 else self.course[number].start)

    def _place(self, index: int, landmark: Landmark) -> float:
        at = self.locate(index, landmark.signal, np.array([landmark.cutoff_hz]), [landmark.level])
        return float(at[0, 0]) + landmark.offset_s * RATE_HZ

    def _traces(self, transition: int, signal: str) -> list[Trace]:
        number, side = _PLACES[transition]
        activity = self.course[number]
        segment, _, name = signal.partition("_")
        length = len(next(iter(self.motions.values())))
        margin = samples(_MARGIN_S) + (self.course.descent.stop - self.course.descent.start) // 2
        part = slice(max(self.course.rise.start - margin, 0), min(self.course.descent.stop + margin, length))
        motions = [motion for at, motion in self.motions.items() if at.rpartition("_")[2] == segment]

        start, stop, share = activity.start, activity.stop, 1.0
        if isinstance(activity, Turn):
            signals = [_while_turning(motion, name, activity, part) for motion in motions]
            share = self.settings.peak_share
        elif segment == "knee":
            # The knee has no peak here, only a slope from bent to straight: follow it from the middle.
            straightens = 1 if activity.rising else -1
            knees = [angle[part] for name, angle in self.angles.items() if name.endswith("knee")]
            signals = [knee if straightens * side > 0 else knee.max() - knee for knee in knees]
            start, stop = activity.peak, activity.peak + 1
        else:
            upright = (self.course.rise.stop, self.course.turn1.stop)
            signals = [_in_transfer(motion, signal, activity, side, upright, part) for motion in motions]
            if segment != "thigh":  # the back leans before the height changes, and straightens after
                wider = max((stop - start) // 2, samples(0.5))
                start, stop = start - wider, stop + wider

        start, stop = max(start, part.start), min(stop, part.stop)
        span = (start - part.start, stop - part.start) if side > 0 else (part.stop - stop, part.stop - start)
        origin = part.start if side > 0 else part.stop - 1
        return [Trace(values[::side], span, share, origin, side) for values in signals if values is not None]


def _while_turning(motion: Motion, name: str, turn: Turn, part: slice) -> Floats | None:
    if name == "yaw_rate":
        return np.sign(turn.angle_deg) * motion.yaw_rate[part]
    return motion.rotation[part] if name == "rotation" else None


def _in_transfer(
    motion: Motion, signal: str, transfer: Transfer, side: int, upright: tuple[int, int], part: slice
) -> Floats | None:
    segment, _, name = signal.partition("_")
    upward = 1 if transfer.rising else -1
    if name == "vertical_speed":
        return upward * motion.vertical_speed[part]
    if name == "rotation":
        return motion.rotation[part]
    # Half-way through a transfer, back and thigh are both flexed, which shows their fore-aft axis.
    standing = motion.posture(*upright)
    flexed = motion.posture(transfer.peak - samples(0.2), transfer.peak + samples(0.2))
    if segment == "thigh":
        seated = transfer.start if transfer.rising else transfer.stop
        flexed = motion.posture(seated - samples(0.2), seated + samples(0.2))
    axis = unit(np.cross(flexed, standing))
    if name == "forward_acc":
        return motion.acc[part] @ np.cross(standing, axis)
    if name == "pitch_rate":
        return (-upward if segment == "thigh" else -side) * (motion.gyr[part] @ axis)
    return None
