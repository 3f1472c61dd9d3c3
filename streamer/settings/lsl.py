"""The `lsl` settings."""

import math
from dataclasses import dataclass, field

from replay.lsl.mapping import StreamMapping


@dataclass(frozen=True)
class LslSettings:
    """`streams` describes senders whose header does not say enough; `buffer_mb` bounds each one's backlog."""

    streams: dict[str, StreamMapping] = field(default_factory=dict)
    buffer_mb: float = 128.0

    def __post_init__(self) -> None:
        if not 0 < self.buffer_mb < math.inf:
            raise ValueError("buffer_mb must be above 0")
