"""What the user says about LSL streams whose header does not say enough."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class StreamMapping:
    """One `[lsl.streams.KEY]` table.

    It applies to the streams that match `name`, `type` and `source_id` (each a text or a glob); when none
    of the three is given, KEY is the name. `columns` picks columns, counted from 0, and `channels` labels
    them, "" leaving one out. `units` and `scale` go by kind; a value times its scale is in that unit.
    """

    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    ignore: bool = False
    location: str | None = None
    columns: tuple[int, ...] | None = None
    channels: tuple[str, ...] | None = None
    units: dict[str, str] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    rate_hz: float | None = None

    def __post_init__(self) -> None:
        if self.columns is not None and min(self.columns, default=-1) < 0:
            raise ValueError("columns must list at least one column, counted from 0")
        if self.rate_hz is not None and not 0 <= self.rate_hz < math.inf:
            raise ValueError("rate_hz must be 0 or above")
        if not all(value and math.isfinite(value) for value in self.scale.values()):
            raise ValueError("scale must be a finite number other than 0")
