"""What the simulated person really did. Times are seconds on the recording's axis."""

from dataclasses import dataclass
from typing import TypeAlias

from replay.simulator.body import HEIGHT_M

Spans: TypeAlias = tuple[tuple[float, float], ...]  # starts and ends
Bursts: TypeAlias = tuple[tuple[float, float], ...]  # onsets and offsets, in percent of the cycle


@dataclass(frozen=True)
class Movement:
    """One deliberate arm movement, from rest to rest."""

    location: str
    start: float
    end: float


@dataclass(frozen=True)
class Step:
    """One swing of a leg: the foot leaves the ground at `foot_off` and lands at `contact`.

    `length_m` is how far this foot moved over the ground, footprint to footprint: a stride's length. It is
    the straight line between the two places of the ankle.
    """

    side: str
    foot_off: float
    contact: float
    length_m: float = 0.0


@dataclass(frozen=True)
class ActivityTruth:
    """One activity: `kind` is stand_up, sit_down, turn, walk or run. Stepping goes on through a turn."""

    kind: str
    start: float
    end: float


@dataclass(frozen=True)
class TugTruth:
    """One test. Turns to the left are positive; ranges of motion are by side, over the whole test."""

    transitions: tuple[float, ...]
    turn_angles_deg: tuple[float, float]
    hip_rom_deg: dict[str, float]
    knee_rom_deg: dict[str, float]


@dataclass(frozen=True)
class EmgCycle:
    """One gait cycle of one channel: which planted pattern it drew, and its bursts after jitter."""

    channel: str
    start: float
    end: float
    pattern: int
    bursts: Bursts


@dataclass(frozen=True)
class Truth:
    """Everything that was complete when the recording ended, whichever sensors were worn, in time order.

    `emg_patterns` holds each muscle's planted patterns, which `EmgCycle.pattern` counts from 0. `height_m` is
    the person's, which the lower back needs for stride lengths. For days at home, `recorded` says when there
    are samples and `worn` when the sensors are on the body; both are None for a script, where that is always.
    """

    movements: tuple[Movement, ...]
    steps: tuple[Step, ...]
    activities: tuple[ActivityTruth, ...]
    tugs: tuple[TugTruth, ...]
    emg_cycles: tuple[EmgCycle, ...]
    emg_patterns: dict[str, tuple[Bursts, ...]]
    height_m: float = HEIGHT_M
    recorded: Spans | None = None
    worn: Spans | None = None
