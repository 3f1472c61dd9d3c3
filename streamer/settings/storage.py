"""The `storage` settings."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class StorageSettings:
    """A subject who never falls silent gets a new recording after `recording_s`, at a moment of rest.

    Old recordings are deleted only if `keep_days` or `keep_gb` says so.
    """

    recording_s: float = 3600.0
    keep_days: float | None = None
    keep_gb: float | None = None

    def __post_init__(self) -> None:
        for key in ("recording_s", "keep_days", "keep_gb"):
            value = getattr(self, key)
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"{key} must be above 0")
