"""What the processor holds for one person."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from streamer.core.driver import StageDriver
from streamer.core.live_stage import LiveStage
from streamer.runtime.reported import Reported
from streamer.settings.loading import Settings


@dataclass(eq=False)
class OpenRecording:
    """A recording in the journal that has not ended.

    `memory` is what its live stage began with. `reported` is what recovery must not repeat.
    """

    id: int
    memory: Mapping[str, Any]
    age_s: float = 0.0
    reported: Reported = field(default_factory=Reported)


@dataclass(eq=False)
class LiveSubject:
    """One person in a running processor.

    `settings` have this person's facts. `carry`, from the last recording, is the analysis thread's.
    """

    name: str
    settings: Settings
    driver: StageDriver
    carry: Mapping[str, Any]
    recording: OpenRecording | None = None
    unsealed: int = 0
    via_broker: bool = True
    heard: bool = False  # since the last tick
    quiet_s: float = 0.0
    head: float = -math.inf  # at the last tick
    least_delay_s: float = math.inf
    lag_s: float = 0.0
    unstored: tuple[float, float] | None = None
    live: LiveStage = field(init=False)

    def __post_init__(self) -> None:
        self.live = self.driver.live
