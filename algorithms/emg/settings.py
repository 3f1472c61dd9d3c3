"""The constants of the activation detector."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class EmgSettings:
    """The `cimap.emg` section of the settings.

    Levels are in decibels, so the unit and the gain of the amplifier do not matter.
    """

    input: Literal["auto", "raw", "envelope", "binary"] = "auto"
    mains_hz: Literal["auto", 50, 60] = "auto"
    band_hz: tuple[float, float] = (20.0, 450.0)
    envelope_s: float = 0.025
    floor_percentile: float = 15.0
    burst_percentile: float = 85.0
    min_contrast_db: float = 6.0
    threshold_share: float = 0.45
    min_gap_db_s: float = 0.25
    min_burst_db_s: float = 0.5

    def __post_init__(self) -> None:
        if self.input not in ("auto", "raw", "envelope", "binary"):
            raise ValueError("input must be auto, raw, envelope or binary")
        if self.mains_hz not in ("auto", 50, 60):
            raise ValueError("mains_hz must be auto, 50 or 60")
        if not 0 < self.band_hz[0] < self.band_hz[1]:
            raise ValueError("band_hz must be two ascending frequencies above 0")
        for key, top in (
            ("envelope_s", 1),
            ("threshold_share", 1),
            ("floor_percentile", 100),
            ("burst_percentile", 100),
        ):
            if not 0 < getattr(self, key) < top:
                raise ValueError(f"{key} must lie between 0 and {top}")
        for key in ("min_contrast_db", "min_gap_db_s", "min_burst_db_s"):
            if not getattr(self, key) >= 0:
                raise ValueError(f"{key} must not be negative")
