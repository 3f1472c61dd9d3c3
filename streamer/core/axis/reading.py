"""What is known of one stream's clock, for those who show it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Timing: TypeAlias = Literal["stamps", "arrival", "uptime", "unstamped"]


@dataclass(frozen=True)
class ClockReading:
    """One stream's clock at present. A figure is None until it has been measured.

    `timing` says what places its samples: its "stamps"; or their "arrival", because its clock is off,
    counts its "uptime", or is missing ("unstamped"). `offset_s` is how far its stamps run ahead of the
    subject's axis, and `corrected` whether that has been taken out. `doubt_s` is by how much it may still
    disagree with the subject's other sensors; None if there is no such doubt.
    """

    timing: Timing
    offset_s: float | None = None
    corrected: bool = False
    doubt_s: float | None = None
    declared_hz: float | None = None
    measured_hz: float | None = None
