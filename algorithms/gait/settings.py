"""The settings of gait analysis."""

from dataclasses import dataclass, field, fields
from typing import Literal

METRICS = (
    "step_time_s",
    "step_frequency_hz",
    "stride_time_s",
    "stride_frequency_hz",
    "com_excursion_m",
    "shank_impact_m_s2",
    "stance_time_s",
    "swing_time_s",
    "flight_time_s",
    "double_support_s",
    "stride_length_m",
    "speed_m_s",
)


@dataclass(frozen=True)
class GyroSettings:
    """The gyroscope method's settings. A swing must reach the minima; beyond them each leg sets its scale."""

    cutoff_hz: float = 10.0
    min_swing_deg: float = 4.0
    min_swing_rad_s: float = 0.4
    min_swing_s: float = 0.1
    max_swing_s: float = 1.2
    min_stride_s: float = 0.4
    min_similarity: float = 0.85
    min_acc_range_m_s2: float = 2.0
    turn_deg: float = 20.0
    stair_rise_m: float = 0.1

    def __post_init__(self) -> None:
        _require_positive(self)
        if self.min_swing_s >= self.max_swing_s:
            raise ValueError("min_swing_s must be less than max_swing_s")
        if self.min_similarity >= 1:
            raise ValueError("min_similarity must be less than 1")


@dataclass(frozen=True)
class SensorrunSettings:
    """SensorRUN's filter as published, and what tells gait from rest, which it leaves to its user."""

    filter_order: int = 2
    pad_samples: int = 6
    min_sd_m_s2: float = 0.3
    min_periodicity: float = 0.4

    def __post_init__(self) -> None:
        _require_positive(self)
        if self.min_periodicity >= 1:
            raise ValueError("min_periodicity must be less than 1")


@dataclass(frozen=True)
class GaitSettings:
    """The `gait` section. `detector`, `excursion` and an aggregate may name a `module:function`."""

    method: Literal["auto", "gyro", "sensorrun", "back"] = "auto"
    metrics: tuple[str, ...] = METRICS
    aggregates: tuple[str, ...] = ("count", "mean", "sd", "cv")
    detector: str | None = None
    excursion: str | None = None
    impact_window_s: float = 0.1
    com_lowpass_factor: float = 2.0
    com_highpass_hz: float = 1.0
    min_steps: int = 5
    max_pause_s: float = 3.5
    idle_s: float = 5.0
    gyro: GyroSettings = field(default_factory=GyroSettings)
    sensorrun: SensorrunSettings = field(default_factory=SensorrunSettings)

    def __post_init__(self) -> None:
        _require_positive(self)
        for name in self.metrics:
            if name not in METRICS:
                raise ValueError(f"unknown metric {name!r}; choose from {', '.join(METRICS)}")
        if self.idle_s < self.max_pause_s:
            raise ValueError("idle_s must be at least max_pause_s, or a window would close within a bout")


def _require_positive(settings: "GyroSettings | SensorrunSettings | GaitSettings") -> None:
    for setting in fields(settings):
        value = getattr(settings, setting.name)
        if isinstance(value, int | float) and not 0 < value < float("inf"):
            raise ValueError(f"{setting.name} must be a positive number, not {value}")
