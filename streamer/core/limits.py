"""Bounds on what senders may ask of the processor, set well above real use."""

from dataclasses import asdict, dataclass

from replay.errors import InputError


@dataclass(frozen=True)
class Limits:
    """The `limits` settings. `channels` counts per stream, `streams` per subject."""

    payload_bytes: int = 16 * 1024 * 1024
    nesting: int = 16
    channels: int = 512
    rate_hz: float = 20_000.0
    streams: int = 64
    subjects: int = 2000
    name_length: int = 128
    label_length: int = 2048
    buffer_mb: float = 1024.0

    def __post_init__(self) -> None:
        for key, value in asdict(self).items():
            if not value > 0:
                raise ValueError(f"{key} must be above 0")

    def check_name(self, what: str, name: str) -> None:
        """Refuse a subject's, stream's or channel's name that is empty, too long or not printable."""
        if len(name) > self.name_length:
            raise InputError(
                f"{what} name of {len(name)} characters; limits.name_length is {self.name_length}"
            )
        if not name or not name.isprintable():
            raise InputError(f"{what} name {name!r} is empty or holds control characters")
