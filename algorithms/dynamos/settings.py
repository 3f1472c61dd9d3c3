"""The numbers of DynAMoS, and those that running it unattended needs."""

import math
from dataclasses import dataclass, fields


@dataclass(frozen=True, kw_only=True)
class DynamosSettings:
    """The `movement` section of the settings. The first six are the paper's."""

    filter_order: int = 4
    cutoff_hz: float = 1.5
    threshold_ratio: float = 0.11
    """A movement is a run above this share of the maximum."""
    short_factor: float = 0.8
    """A movement is short below this many median durations."""
    long_factor: float = 1.4
    """A movement is long above this many median durations."""
    merge_lower_bound: bool = True
    """Whether a merged movement must no longer be short: so in the paper, not in the authors' program."""

    min_peak_rad_s: float = 0.25
    """A signal that never exceeds this holds no movement."""
    floor_rad_s: float = 0.12
    """The lowest threshold."""
    min_bias_rad_s: float = 0.1
    """A smaller gyroscope bias is left in, as the authors leave it."""
    max_bias_rad_s: float = 0.6
    """A larger steady reading must last longer to count as bias."""
    knock_ratio: float = 2.5
    """A peak this many times the usual large one does not set the threshold, live or in automatic windows."""
    memory_s: float = 30.0
    """How long a peak counts towards the live threshold."""
    idle_s: float = 15.0
    """A longer pause ends the task, and closes its automatic window."""
    ignore_walking: bool = True
    """Whether automatic windows, and the live detector that opens them, leave out arm swing in walking."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is not bool and not 0 <= value < math.inf:
                raise ValueError(f"{field.name} must be finite and not negative, not {value}")
        for name in ("cutoff_hz", "memory_s", "idle_s"):
            if getattr(self, name) == 0:
                raise ValueError(f"{name} must be above 0")
        if not 1 <= self.filter_order <= 12:
            raise ValueError(f"filter_order must be from 1 to 12, not {self.filter_order}")
        if not 0 < self.threshold_ratio < 1:
            raise ValueError(f"threshold_ratio must lie between 0 and 1, not {self.threshold_ratio}")
        if not 0 < self.short_factor < 1 < self.long_factor < 2:
            raise ValueError(
                "the bounds must satisfy 0 < short_factor < 1 < long_factor < 2, "
                f"not {self.short_factor} and {self.long_factor}"
            )
        if self.knock_ratio < 1:
            raise ValueError(f"knock_ratio must be at least 1, not {self.knock_ratio}")


DEFAULTS = DynamosSettings()
