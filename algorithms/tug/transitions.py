"""The seven transitions of a test: each is the mean of landmarks beside its activity's peak."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from algorithms.dsp.orientation import unit
from algorithms.dsp.signal import Floats
from algorithms.tug.body import JOINTS
from algorithms.tug.flank import PeakFlank
from algorithms.tug.landmarks import TRANSITIONS, Landmark
from algorithms.tug.motion import RATE_HZ, Motion, samples
from algorithms.tug.sequence import TugSequence
from algorithms.tug.settings import TugSettings
from algorithms.tug.transfers import Transfer
from algorithms.tug.turns import Turn

# For each transition: its part of the `TugSequence`, and if it lies before (-1) or after (1) its peak.
_ACTIVITY_AND_SIDE = ((0, -1), (0, 1), (1, -1), (1, 1), (2, -1), (2, 1), (3, 1))
_MARGIN_S = 1.5  # of signal on either side of a test, beyond half its longer transfer
_SHORTEST_PHASE_S = 0.1  # keeps the transitions in order
_SWING_HZ, _USUAL_SWING_S = 2.5, 0.65  # the cut-off for a thigh's swing, and the swing if none shows
_LONGEST_SWING_S = 1.0  # no labelled test has a longer one, so offsets are not extrapolated beyond it


@dataclass(frozen=True, eq=False)
class Trial:
    """A test, with the sensors that went through it. `angles` are the joints', from the standing pose."""

    sequence: TugSequence
    motions: Mapping[str, Motion]
    angles: Mapping[str, Floats]

    def transitions(self, settings: TugSettings) -> list[float]:
        """Seven ascending sample numbers within the recording."""
        return self.placed(settings)[0]

    def placed(self, settings: TugSettings) -> tuple[list[float], set[str]]:
        """The `transitions`, and the locations of the sensors whose landmarks went into them."""
        each = [self._transition(index, settings) for index in range(len(TRANSITIONS))]
        found = np.array([place for place, _ in each])
        segments = {landmark.signal.partition("_")[0] for _, landmarks in each for landmark in landmarks}
        used = {at for at in self.motions if at.rpartition("_")[2] in segments}
        used |= {at for joint in self.angles if joint.rpartition("_")[2] in segments for at in JOINTS[joint]}
        spacing = np.arange(len(found)) * _SHORTEST_PHASE_S * RATE_HZ
        ordered = np.clip(np.maximum.accumulate(found - spacing), 0, self._length - 1 - spacing[-1])
        return (ordered + spacing).tolist(), used

    def flanks(self, transition: int, signal: str, settings: TugSettings) -> list[PeakFlank]:
        """A signal around a transition: one for each leg or sensor that has it."""
        number, side = _ACTIVITY_AND_SIDE[transition]
        rise, turn1, _, descent = self.sequence
        activity = self.sequence[number]
        margin = samples(_MARGIN_S) + max(move.stop - move.start for move in (rise, descent)) // 2
        part = slice(max(rise.start - margin, 0), min(descent.stop + margin, self._length))
        segment, _, name = signal.partition("_")
        motions = [motion for at, motion in self.motions.items() if at.rpartition("_")[2] == segment]

        start, stop, share = activity.start, activity.stop, 1.0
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
            if name == "tilt_rate":  # it has no sign, so leave out the half in which the person walks
                start, stop = (start, activity.peak + 1) if side < 0 else (activity.peak, stop)

        start, stop = max(start, part.start), min(stop, part.stop)
        span = (start - part.start, stop - part.start) if side > 0 else (part.stop - stop, part.stop - start)
        origin = part.start if side > 0 else part.stop - 1
        flanks = [PeakFlank(values[::side], span, share, origin, side) for values in signals]
        # A step beside the transfer can make a higher peak on the thigh, but only a narrow one.
        return [flank.narrowed() for flank in flanks] if segment == "thigh" and share == 1 else flanks

    def swing_s(self, settings: TugSettings) -> float:
        """How long a thigh pitches at over half its peak rate: the mean of the rise and the descent."""
        ends = (self.flanks(end, "thigh_pitch_rate", settings) for end in (0, len(TRANSITIONS) - 1))
        widths = [flank.width_s(_SWING_HZ) for flanks in ends for flank in flanks]
        found = [width for width in widths if np.isfinite(width)]
        return min(float(np.mean(found)), _LONGEST_SWING_S) if found else _USUAL_SWING_S

    @property
    def _length(self) -> int:
        return len(next(iter(self.motions.values())))

    def _transition(self, index: int, settings: TugSettings) -> tuple[float, list[Landmark]]:
        for landmarks in settings.landmark_ranks(index):
            places = [self._place(index, landmark, settings) for landmark in landmarks]
            if found := np.flatnonzero(np.isfinite(places)).tolist():
                return float(np.mean([places[i] for i in found])), [landmarks[i] for i in found]
        number, side = _ACTIVITY_AND_SIDE[index]
        return float(self.sequence[number].stop if side > 0 else self.sequence[number].start), []

    def _place(self, index: int, landmark: Landmark, settings: TugSettings) -> float:
        cutoff, level = np.array([landmark.cutoff_hz]), landmark.level
        places = [
            flank.extrema(cutoff, settings.highpass_hz) if level is None else flank.crossings(cutoff, [level])
            for flank in self.flanks(index, landmark.signal, settings)
        ]
        if not places:
            return np.nan
        scaled_s = landmark.offset_swings * self.swing_s(settings) if landmark.offset_swings else 0.0
        return float(np.mean(places)) + (landmark.offset_s + scaled_s) * RATE_HZ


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
