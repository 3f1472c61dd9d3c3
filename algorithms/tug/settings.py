"""The settings of the Timed Up and Go analysis."""

import math
from dataclasses import dataclass, field, fields
from itertools import groupby
from typing import Literal

from algorithms.tug.landmarks import TRANSITIONS, AdaptedLandmarks, Landmarks, PublishedLandmarks

_LONGEST_TEST_S = 900.0


@dataclass(frozen=True)
class TugSettings:
    """The `tug` section of the settings. docs/tug.md explains each."""

    method: Literal["adapted", "published"] = "adapted"
    transitions: AdaptedLandmarks = field(default_factory=AdaptedLandmarks)
    published: PublishedLandmarks = field(default_factory=PublishedLandmarks)
    highpass_hz: float = 0.0025
    peak_share: float = 0.3
    walk_window_s: float = 0.5

    min_rise_m: float = 0.12
    min_lean_deg: float = 10.0
    min_thigh_tilt_deg: float = 18.0
    min_turn_deg: float = 45.0
    min_turn1_deg: float = 135.0
    min_turn2_deg: float = 90.0
    max_pause_s: float = 45.0
    max_test_s: float = 180.0
    calibrate_label: str = "calibrate"

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if setting.type is float and not 0 < value < math.inf:
                raise ValueError(f"{setting.name} must be a positive number, not {value}")
        if self.peak_share >= 1:
            raise ValueError(f"peak_share must be below 1, not {self.peak_share}")
        if self.max_test_s > _LONGEST_TEST_S:
            raise ValueError(f"max_test_s must be at most {_LONGEST_TEST_S:g}, not {self.max_test_s:g}")

    def landmark_ranks(self, transition: int) -> list[Landmarks]:
        """The landmarks of a transition in groups, the preferred first."""
        name = TRANSITIONS[transition]
        tables = (self.published, self.transitions) if self.method == "published" else (self.transitions,)
        ordered = [sorted(getattr(table, name), key=lambda mark: mark.rank) for table in tables]
        return [tuple(group) for marks in ordered for _, group in groupby(marks, lambda mark: mark.rank)]
