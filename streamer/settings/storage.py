"""The `storage` settings."""

from dataclasses import dataclass

from streamer.core.checks import check_positive


@dataclass(frozen=True)
class StorageSettings:
    """A subject who never falls silent gets a new recording after `recording_s`, at a moment of rest.

    Old recordings are deleted only if `keep_days` or `keep_gb` says so.
    """

    recording_s: float = 3600.0
    keep_days: float | None = None
    keep_gb: float | None = None

    def __post_init__(self) -> None:
        check_positive(self, "recording_s", "keep_days", "keep_gb")
