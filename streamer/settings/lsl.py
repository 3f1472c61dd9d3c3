"""The `lsl` settings."""

from dataclasses import dataclass, field

from replay.lsl.mapping import StreamMapping
from streamer.core.checks import check_positive


@dataclass(frozen=True)
class LslSettings:
    """`streams` describes senders whose header does not say enough; `buffer_mb` bounds each one's backlog."""

    streams: dict[str, StreamMapping] = field(default_factory=dict)
    buffer_mb: float = 128.0

    def __post_init__(self) -> None:
        check_positive(self, "buffer_mb")
