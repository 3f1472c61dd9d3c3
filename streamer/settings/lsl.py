"""The `lsl` settings."""

from dataclasses import dataclass, field

from replay.lsl.mapping import StreamMapping
from streamer.core.checks import check_positive


@dataclass(frozen=True)
class LslSettings:
    """`streams` describes senders whose header does not say enough; `buffer_mb` bounds each one's backlog.

    If there are `source_ids` (each a text or a glob), only the streams that have one of them are read.
    """

    streams: dict[str, StreamMapping] = field(default_factory=dict)
    buffer_mb: float = 128.0
    source_ids: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_positive(self, "buffer_mb")
