"""What the processor holds for one person."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from streamer.core.final_stage import FinalStage
from streamer.core.live_stage import LiveStage


@dataclass(eq=False)
class OpenRecording:
    """`memory` is what its live stage began with. `emitted` holds the ids that recovery must not repeat."""

    id: int
    memory: Mapping[str, Any]
    age_s: float = 0.0
    emitted: set[str] = field(default_factory=set)


@dataclass(eq=False)
class LiveSubject:
    """`live` is the event loop's. `final`, and the last recording's `carry`, are the analysis thread's."""

    name: str
    live: LiveStage
    final: FinalStage
    carry: Mapping[str, Any]
    recording: OpenRecording | None = None
    unsealed: int = 0
    via_broker: bool = True
    heard: bool = False  # since the last tick
    quiet_s: float = 0.0
    least_delay_s: float = math.inf
    lag_s: float = 0.0
    unstored: tuple[float, float] | None = None
