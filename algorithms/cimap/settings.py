"""The constants of CIMAP."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CimapSettings:
    """CIMAP's settings. The defaults are the published values, and percentages are of a cycle."""

    short_gap_percent: float = 3.0
    short_activation_percent: float = 3.0
    always_on_percent: float = 99.0
    min_cycles: int = 10
    smoothing_points: int = 5
    tail_share: float = 0.8
    significant_share: float = 0.1

    def __post_init__(self) -> None:
        for key in ("short_gap_percent", "short_activation_percent", "always_on_percent"):
            if not 0 <= getattr(self, key) <= 100:
                raise ValueError(f"{key} must lie between 0 and 100")
        for key in ("tail_share", "significant_share"):
            if not 0 <= getattr(self, key) < 1:
                raise ValueError(f"{key} must be at least 0 and below 1")
        if self.min_cycles < 4:
            raise ValueError("min_cycles must be at least 4: the cuts compare steps between merges")
        if self.smoothing_points < 1 or self.smoothing_points % 2 == 0:
            raise ValueError("smoothing_points must be odd and positive")
