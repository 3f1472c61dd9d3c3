"""The `lsl` settings."""

from dataclasses import dataclass, field

from replay.lsl_mapping import StreamMapping


@dataclass(frozen=True)
class LslSettings:
    """`streams` describes senders whose header does not say enough; the rest bounds each inlet's backlog."""

    streams: dict[str, StreamMapping] = field(default_factory=dict)
    buffer_s: float = 3600.0
    buffer_mb: float = 64.0

    def __post_init__(self) -> None:
        for key in ("buffer_s", "buffer_mb"):
            if not getattr(self, key) > 0:
                raise ValueError(f"{key} must be above 0")
