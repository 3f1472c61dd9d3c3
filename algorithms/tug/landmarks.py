"""Which point of which signal marks each of the seven transitions."""

import math
from dataclasses import dataclass, fields

PHASES: tuple[str, ...] = ("stand_up", "walk_out", "turn1", "walk_back", "turn2", "sit_down")
BACK = ("lumbar", "trunk")
LEADS = (*BACK, "left_thigh", "right_thigh", "thigh")
"""The locations at which one sensor is enough, the preferred first."""
SIGNALS = (
    *(f"{at}_yaw_rate" for at in (*BACK, "head", "thigh")),
    *(f"{at}_{name}" for at in (*BACK, "thigh") for name in ("pitch_rate", "vertical_speed", "tilt_rate")),
    *(f"{at}_forward_acc" for at in BACK),
    "knee_angle",
)
MAX_OFFSET_SWINGS = 1.0


@dataclass(frozen=True)
class Landmark:
    """The first extremum beside an activity's peak in a low-passed signal, plus an offset.

    With a `level`, the search ends earlier, where the signal has fallen to that share of the peak. The offset
    is `offset_s` plus `offset_swings` times as long as the thigh takes to swing off and onto the seat. A
    transition is the mean of its landmarks of the lowest `rank` for which there is a sensor.
    """

    signal: str
    cutoff_hz: float
    level: float | None = None
    offset_s: float = 0.0
    offset_swings: float = 0.0
    rank: int = 0

    def __post_init__(self) -> None:
        if self.signal not in SIGNALS:
            raise ValueError(f"there is no signal {self.signal!r}: choose from {', '.join(SIGNALS)}")
        if not 0 < self.cutoff_hz < math.inf:
            raise ValueError(f"cutoff_hz must be positive, not {self.cutoff_hz}")
        if self.level is not None and not 0 <= self.level < 1:
            raise ValueError(f"level must be at least 0 and below 1, not {self.level}")
        if not abs(self.offset_s) <= 5:
            raise ValueError(f"offset_s must be within 5 s, not {self.offset_s}")
        if not abs(self.offset_swings) <= MAX_OFFSET_SWINGS:
            raise ValueError(f"offset_swings must be within {MAX_OFFSET_SWINGS:g}, not {self.offset_swings}")
        if self.offset_swings and not self.signal.startswith("thigh"):
            raise ValueError(f"offset_swings needs a signal of the thigh, not {self.signal}")


Landmarks = tuple[Landmark, ...]


@dataclass(frozen=True)
class PublishedLandmarks:
    """Table 1 of Nguyen et al., whose "hip" sensor is the lumbar one."""

    sit_to_stand: Landmarks = (Landmark("trunk_forward_acc", 1.57), Landmark("lumbar_pitch_rate", 0.69))
    stand_to_walk: Landmarks = (Landmark("trunk_forward_acc", 2.44), Landmark("knee_angle", 8.30))
    walk_to_turn1: Landmarks = (
        Landmark("trunk_yaw_rate", 1.32),
        Landmark("head_yaw_rate", 0.79),
        Landmark("lumbar_yaw_rate", 0.98),
    )
    turn1_to_walk: Landmarks = (Landmark("lumbar_yaw_rate", 0.53), Landmark("head_yaw_rate", 0.41))
    walk_to_turn2: Landmarks = (Landmark("trunk_yaw_rate", 1.00), Landmark("lumbar_yaw_rate", 0.59))
    turn2_to_stand: Landmarks = (Landmark("trunk_yaw_rate", 1.00), Landmark("lumbar_yaw_rate", 0.81))
    stand_to_sit: Landmarks = (Landmark("lumbar_forward_acc", 1.07),)


TRANSITIONS = tuple(field.name for field in fields(PublishedLandmarks))


def _on_the_back(name: str, cutoff_hz: float, level: float) -> Landmarks:
    return tuple(Landmark(f"{at}_{name}", cutoff_hz, level) for at in BACK)


def _on_a_thigh(name: str, cutoff_hz: float, level: float, offset_s: float, swings: float = 0.0) -> Landmark:
    return Landmark(f"thigh_{name}", cutoff_hz, level, offset_s, swings, rank=1)


_TURN_ON_THE_BACK = _on_the_back("yaw_rate", 0.6, 0.5)  # the same at both edges of both turns


@dataclass(frozen=True)
class AdaptedLandmarks:
    """Levels keep their place in a movement at any speed, as extrema do not.

    A thigh cannot see the trunk lean, so its landmarks have offsets, fitted to tests marked from video.
    Who swings the thigh slowly also leans slowly, so the first and the last offset grow with the swing.
    """

    sit_to_stand: Landmarks = (
        *_on_the_back("pitch_rate", 2.5, 0.2),
        _on_a_thigh("pitch_rate", 1.2, 0.2, 0.02, swings=-0.4),
        _on_a_thigh("vertical_speed", 1.2, 0.5, -0.30, swings=-0.4),
    )
    stand_to_walk: Landmarks = (
        *_on_the_back("pitch_rate", 1.5, 0.5),
        _on_a_thigh("vertical_speed", 1.2, 0.2, 0.07),
    )
    walk_to_turn1: Landmarks = (*_TURN_ON_THE_BACK, _on_a_thigh("yaw_rate", 0.3, 0.5, 0.15))
    turn1_to_walk: Landmarks = (*_TURN_ON_THE_BACK, _on_a_thigh("yaw_rate", 0.3, 0.5, -0.08))
    walk_to_turn2: Landmarks = (*_TURN_ON_THE_BACK, _on_a_thigh("yaw_rate", 0.3, 0.5, 0.17))
    turn2_to_stand: Landmarks = (*_TURN_ON_THE_BACK, _on_a_thigh("yaw_rate", 0.5, 0.5, -0.05))
    stand_to_sit: Landmarks = (
        *_on_the_back("pitch_rate", 2.5, 0.2),
        _on_a_thigh("vertical_speed", 1.2, 0.5, 0.25, swings=0.6),
    )
