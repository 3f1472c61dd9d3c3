"""What an analysis tells the core: findings, and the cues that open and close automatic windows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Finding:
    """Something that happened from `start` to `end` (equal for an instant), in seconds.

    `key` tells findings of one type apart that may coincide: a side, a location, a kind. A live finding
    gives `decided_at`, the time of the newest sample it needed. `data` may hold NumPy values; NaN becomes
    null. `files` (name to content) are saved beside the events when there is an output folder.
    """

    type: str
    start: float
    end: float
    data: Mapping[str, Any] = field(default_factory=dict)
    key: str = ""
    decided_at: float | None = None
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Active:
    """Activity has been going on since `start`: open an automatic window, or keep it open.

    Every live finding counts as activity too. During a long activity, repeat this well within `idle_s`.
    """

    start: float
    decided_at: float


@dataclass(frozen=True)
class Close:
    """The activity is over: close the automatic window now, without waiting for `idle_s`."""

    decided_at: float


Cue: TypeAlias = Finding | Active | Close
