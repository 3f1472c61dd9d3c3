"""One open recording's pipeline, in a worker's memory."""

from replay.items import Item
from streamer.core.events import Event
from streamer.core.final_stage import ClosedWindow, FinalStage
from streamer.core.live_stage import LiveStage
from streamer.fleet.state import Carry
from streamer.runtime.throttle import Throttle
from streamer.settings.loading import Settings


class Stages:
    """Ask `live` to admit an item, and `feed` what it lets in."""

    def __init__(self, name: str, settings: Settings, carry: Carry, throttle: Throttle) -> None:
        self.live = LiveStage(name, settings, carry.live)
        self._final = FinalStage(carry.analyses)
        self._throttle = throttle

    @property
    def carry(self) -> Carry:
        """What the recording passes on, once it has ended."""
        return Carry(self.live.memory, self._final.carry)

    def feed(self, item: Item) -> list[Event]:
        try:
            results = self.live.feed(item)
        except Exception as error:  # else this record would stop every worker that is given it
            name = self.live.subject
            self._throttle.warn(name, f"{name}: starting afresh after {type(error).__name__}: {error}")
            results = self.live.start_afresh()
        events: list[Event] = []
        for result in results:
            events += self._final.run(result).events if isinstance(result, ClosedWindow) else (result,)
        return events
