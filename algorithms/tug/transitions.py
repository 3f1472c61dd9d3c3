"""The seven transitions of a test: each is the mean of landmarks beside its activity's peak.

Where no landmark is found, or they are out of order, `guesses.py` takes over.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.dsp.orientation import unit
from algorithms.dsp.signal import Floats
from algorithms.tug.body import JOINTS
from algorithms.tug.flank import PeakFlank
from algorithms.tug.guesses import Reason, completed, estimates
from algorithms.tug.landmarks import BACK, TRANSITIONS, Landmark
from algorithms.tug.motion import RATE_HZ, Motion, samples, smooth
from algorithms.tug.sequence import TugSequence
from algorithms.tug.settings import TugSettings
from algorithms.tug.transfers import Transfer
from algorithms.tug.turns import Turn

# For each transition: its part of the `TugSequence`, and if it lies before (-1) or after (1) its peak.
_ACTIVITY_AND_SIDE = ((0, -1), (0, 1), (1, -1), (1, 1), (2, -1), (2, 1), (3, 1))
_MARGIN_S = 1.5  # of signal on either side of a test, beyond half its longer transfer
_HALF_OVERLAP_S = 0.2  # how far the search for the back's first or last lean goes past a transfer's middle
_LEAN_SHARE = 0.1  # of the fastest pitch in a transfer: a lower peak is no lean
_SWING_HZ, _USUAL_SWING_S = 2.5, 0.65  # the cut-off for a thigh's swing, and the swing if none shows
_LONGEST_SWING_S = 1.0  # no labelled test has a longer one, so offsets are not extrapolated beyond it
_DOUBTFUL_SWING_S = 1.3  # from here on, the offset that is left out exceeds the usual error


class PlacedTransitions(NamedTuple):
    """Seven sample numbers, the locations whose landmarks went into them, and why any are guesses."""

    transitions: list[float]
    used: set[str]
    guesses: dict[int, Reason]


@dataclass(frozen=True, eq=False)
class Trial:
    """A test, with the sensors that went through it. `angles` are the joints', from the standing pose."""

    sequence: TugSequence
    motions: Mapping[str, Motion]
    angles: Mapping[str, Floats]

    def transitions(self, settings: TugSettings) -> list[float]:
        """Seven ascending sample numbers within the recording."""
        return self.placed(settings).transitions

    def placed(self, settings: TugSettings) -> PlacedTransitions:
        """The `transitions`, with the sensors that they come from and with what is in doubt."""
        each = [self._transition(index, settings) for index in range(len(TRANSITIONS))]
        segments = {landmark.signal.partition("_")[0] for _, landmarks in each for landmark in landmarks}
        used = {at for at in self.motions if at.rpartition("_")[2] in segments}
        used |= {at for joint in self.angles if joint.rpartition("_")[2] in segments for at in JOINTS[joint]}

        activities = [self.sequence[number] for number, _ in _ACTIVITY_AND_SIDE]
        on_thigh = not any(at in BACK for at in self.motions)
        usual = estimates([(activity.start, activity.stop) for activity in activities], on_thigh)
        transitions, reasons = completed(np.array([place for place, _ in each]), usual, self._length)
        scaled = [index for index, (_, marks) in enumerate(each) if any(m.offset_swings for m in marks)]
        if scaled and not self._measured_swing_s(settings) <= _DOUBTFUL_SWING_S:
            reasons = dict.fromkeys(scaled, Reason.SLOW_THIGH) | reasons
        return PlacedTransitions(transitions, used, reasons)

    def flanks(self, transition: int, signal: str, settings: TugSettings) -> list[PeakFlank]:
        """A signal around a transition: one for each leg or sensor that has it."""
        number, side = _ACTIVITY_AND_SIDE[transition]
        rise, turn1, _, descent = self.sequence
        activity = self.sequence[number]
        margin = samples(_MARGIN_S) + max(move.stop - move.start for move in (rise, descent)) // 2
        part = slice(max(rise.start - margin, 0), min(descent.stop + margin, self._length))
        segment, _, name = signal.partition("_")
        motions = [motion for at, motion in self.motions.items() if at.rpartition("_")[2] == segment]

        start, stop, share, least = activity.start, activity.stop, 1.0, 0.0
        if isinstance(activity, Turn):
            way = np.sign(activity.angle_deg)
            signals = [way * motion.yaw_rate[part] for motion in motions if name == "yaw_rate"]
            share = settings.peak_share
        elif segment == "knee":
            # The knee has no peak here, only a slope between bent and straight: follow it from the middle.
            knees = [angle[part] for joint, angle in self.angles.items() if joint.endswith("knee")]
            signals = [knee if activity.rising == (side > 0) else knee.max() - knee for knee in knees]
            start, stop = activity.peak, activity.peak + 1
        else:
            signals = [
                _in_transfer(motion, signal, activity, side, motion.posture(rise.stop, turn1.stop), part)
                for motion in motions
                if name != "yaw_rate"
            ]
            if segment != "thigh":  # the back leans before the height changes, and straightens after
                wider = max((stop - start) // 2, samples(0.5))
                start, stop = start - wider, stop + wider
                if name == "pitch_rate":
                    least = _LEAN_SHARE
                    start, stop = _lean_span(activity, side, start, stop)
            if name == "tilt_rate":  # it has no sign, so leave out the half in which the person walks
                start, stop = (start, activity.peak + 1) if side < 0 else (activity.peak, stop)

        start, stop = max(start, part.start), min(stop, part.stop)
        span = (start - part.start, stop - part.start) if side > 0 else (part.stop - stop, part.stop - start)
        origin = part.start if side > 0 else part.stop - 1
        own = slice(max(activity.start - part.start, 0), activity.stop - part.start)
        floors = [least and least * float(np.abs(smooth(values[own], 0.1)).max()) for values in signals]
        flanks = [
            PeakFlank(values[::side], span, share, origin, side, floor)
            for values, floor in zip(signals, floors, strict=True)
        ]
        # A step beside the transfer can make a higher peak on the thigh, but only a narrow one.
        return [flank.narrowed() for flank in flanks] if segment == "thigh" and share == 1 else flanks

    def swing_s(self, settings: TugSettings) -> float:
        """How long a thigh pitches at over half its peak rate: the mean of the rise and the descent."""
        swing_s = self._measured_swing_s(settings)
        return min(swing_s, _LONGEST_SWING_S) if np.isfinite(swing_s) else _USUAL_SWING_S

    def _measured_swing_s(self, settings: TugSettings) -> float:
        ends = (self.flanks(end, "thigh_pitch_rate", settings) for end in (0, len(TRANSITIONS) - 1))
        return _mean_of_found([flank.width_s(_SWING_HZ) for flanks in ends for flank in flanks])

    @property
    def _length(self) -> int:
        return len(next(iter(self.motions.values())))

    def _transition(self, index: int, settings: TugSettings) -> tuple[float, list[Landmark]]:
        """Its sample number and the landmarks that it is the mean of; NaN if none is found."""
        for landmarks in settings.landmark_ranks(index):
            places = [self._place(index, landmark, settings) for landmark in landmarks]
            if not np.isnan(place := _mean_of_found(places)):
                return place, [mark for mark, at in zip(landmarks, places, strict=True) if not np.isnan(at)]
        return np.nan, []

    def _place(self, index: int, landmark: Landmark, settings: TugSettings) -> float:
        flanks = self.flanks(index, landmark.signal, settings)
        place = _mean_of_found([self._foot(flank, landmark, settings) for flank in flanks])
        scaled_s = landmark.offset_swings * self.swing_s(settings) if flanks and landmark.offset_swings else 0
        return place + (landmark.offset_s + scaled_s) * RATE_HZ

    def _foot(self, flank: PeakFlank, landmark: Landmark, settings: TugSettings) -> float:
        cutoff, level = np.array([landmark.cutoff_hz]), landmark.level
        feet = (
            flank.extrema(cutoff, settings.highpass_hz) if level is None else flank.crossings(cutoff, [level])
        )
        foot = float(feet.item())
        if foot != flank.last:
            return foot
        # A signal that is still falling as the recording ends has its foot outside.
        return flank.direction * np.inf if foot in (0, self._length - 1) else np.nan


def _mean_of_found(values: Sequence[float]) -> float:
    """The mean of those that are finite. If none is, an infinite one goes before NaN."""
    found = [value for value in values if np.isfinite(value)]
    return float(np.mean(found)) if found else next((value for value in values if np.isinf(value)), np.nan)


def _lean_span(transfer: Transfer, side: int, start: int, stop: int) -> tuple[int, int]:
    """The back leans forward before a transfer's middle, and back after it. Beyond lie the strides' peaks."""
    overlap = samples(_HALF_OVERLAP_S)
    return (start, transfer.peak + overlap) if side < 0 else (transfer.peak - overlap, stop)


def _in_transfer(
    motion: Motion, signal: str, transfer: Transfer, side: int, standing: Floats, part: slice
) -> Floats:
    segment, _, name = signal.partition("_")
    upward = 1 if transfer.rising else -1
    if name == "vertical_speed":
        return upward * motion.vertical_speed[part]
    if name == "tilt_rate":
        return np.sqrt(np.maximum(motion.rotation[part] ** 2 - motion.yaw_rate[part] ** 2, 0.0))
    # The back is flexed half-way through and the thigh when seated, which shows their fore-aft axis.
    flexed_at = transfer.peak
    if segment == "thigh":
        flexed_at = transfer.start if transfer.rising else transfer.stop
    axis = unit(np.cross(motion.posture(flexed_at - samples(0.2), flexed_at + samples(0.2)), standing))
    if name == "forward_acc":
        return motion.acc[part] @ np.cross(standing, axis)
    return (-upward if segment == "thigh" else -side) * (motion.gyr[part] @ axis)
