"""What goes into the analysis, and what comes out. Times are seconds on the signals' own axis."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from algorithms.dsp.signal import Signal
from algorithms.tug.landmarks import PHASES

_STOPS_EARLY_S = 3.0  # the examiner's 30 s begin before the first rise, and nobody begins one at their end


@dataclass(frozen=True)
class Sensor:
    """What one body-worn sensor measured.

    `acc` is in m/s² with gravity and `gyr` in rad/s, both n × 3. `quat` is its orientation,
    n × 4: w, x, y, z.
    """

    acc: Signal | None = None
    gyr: Signal | None = None
    quat: Signal | None = None

    def __post_init__(self) -> None:
        for name, signal in vars(self).items():
            if signal is not None and not isinstance(signal, Signal):
                raise TypeError(f"{name} must be a Signal(values, rate_hz), not {type(signal).__name__}")


@dataclass(frozen=True)
class Turning:
    """The size of a turn. `head_confirms` is None without a sensor on the head."""

    angle_deg: float
    direction: Literal["left", "right"]
    peak_rate_deg_s: float
    head_confirms: bool | None


@dataclass(frozen=True)
class Activity:
    """One standing up, sitting down, turn or walk. `steps` are a walk's, if they show."""

    kind: Literal["stand_up", "sit_down", "turn", "walk"]
    start: float
    end: float
    turning: Turning | None = None
    steps: int | None = None


@dataclass(frozen=True)
class JointRange:
    """A joint's range of motion over the test and in each phase, and its largest angle from standing."""

    range_deg: float
    peak_deg: float
    phases_deg: Mapping[str, float]


@dataclass(frozen=True)
class TugResult:
    """One test. `steps` are by phase; `reference` names the standing pose that `joints` are measured from.

    `timed_by` are those of its `sensors` that found it or placed its transitions. `guessed` numbers the
    transitions that the signals do not show, from 0, and `doubts` say why in sentences.
    """

    transitions: tuple[float, ...]
    turns: tuple[Turning, Turning]
    sensors: tuple[str, ...]
    steps: Mapping[str, int] | None
    joints: Mapping[str, JointRange]
    reference: str | None
    timed_by: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    guessed: tuple[int, ...] = ()

    @property
    def total_s(self) -> float:
        """From beginning to rise to being seated again."""
        return self.transitions[-1] - self.transitions[0]

    @property
    def phases(self) -> dict[str, float]:
        """The duration of each phase."""
        return {name: b - a for name, (a, b) in zip(PHASES, pairwise(self.transitions), strict=True)}


@dataclass(frozen=True)
class Pose:
    """Each joint's relative orientation (w, x, y, z) in upright standing, and what that was taken from."""

    source: Literal["calibration", "quiet_stance", "after_rising"]
    joints: Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class ChairStands:
    """Three or more rises in quick series: when each starts, is half done and ends.

    `until` is the end of the last rise, or of sitting down after it.
    """

    location: str
    rises: tuple[tuple[float, float, float], ...]
    until: float

    @property
    def start(self) -> float:
        return self.rises[0][0]

    @property
    def end(self) -> float:
        """The last full stand."""
        return self.rises[-1][2]

    @property
    def five_times_s(self) -> float | None:
        """To the fifth full stand."""
        return self.rises[4][2] - self.start if len(self.rises) >= 5 else None

    @property
    def in_30_s(self) -> int | None:
        """The rises that are half done within 30 s; None if the series ended well before."""
        if self.until - self.start < 30 - _STOPS_EARLY_S:
            return None
        return sum(half - self.start <= 30 for _, half, _ in self.rises)


@dataclass(frozen=True)
class Mobility:
    """The tests and activities of a recording. `pose` is the standing pose to go on with."""

    tests: tuple[TugResult, ...] = ()
    activities: tuple[Activity, ...] = ()
    pose: Pose | None = None
    chair_stands: tuple[ChairStands, ...] = ()
