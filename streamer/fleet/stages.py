"""One open recording's pipeline, in a worker's memory."""

import math

from replay.items import Item, Marker
from streamer.config import Settings
from streamer.core.events import Event
from streamer.core.final_stage import FinalStage, Job
from streamer.core.live_stage import LiveStage
from streamer.fleet.shelf import Carry
from streamer.runtime.throttle import Throttle

_FAULT = Marker("fault", control=True)


class Stages:
    """Ask `live` to admit an item, and `feed` what it lets in."""

    def __init__(self, name: str, settings: Settings, carry: Carry, throttle: Throttle) -> None:
        self.live = LiveStage(name, settings, carry.live)
        self._final = FinalStage(carry.analyses)
        self._settings, self._throttle = settings, throttle

    @property
    def carry(self) -> Carry:
        """What the recording passes on, once it has ended."""
        return Carry(self.live.memory, self._final.carry)

    @property
    def sampled_s(self) -> float:
        first = min((stream.first for stream in self.live.streams.values()), default=math.inf)
        return self.live.head - first if first < math.inf else 0.0

    def feed(self, item: Item) -> list[Event]:
        try:
            results = self.live.feed(item)
        except Exception as error:  # else this record would stop every worker that is given it
            results = self._start_afresh(error)
        events: list[Event] = []
        for result in results:
            events += self._final.run(result).events if isinstance(result, Job) else (result,)
        return events

    def _start_afresh(self, error: Exception) -> list[Event | Job]:
        name = self.live.subject
        self._throttle.warn(name, f"{name}: starting afresh after {type(error).__name__}: {error}")
        try:
            return self.live.feed(_FAULT)
        except Exception:
            self.live = LiveStage(name, self._settings)
            return []
