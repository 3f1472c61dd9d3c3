"""The one driver of a subject's two stages. Files, `run`, recovery and the fleet all go through it."""

from collections.abc import Callable, Mapping
from typing import Any

from replay.items import Item
from streamer.core.events import Event
from streamer.core.final_stage import ClosedWindow, FinalStage, Outcome
from streamer.core.live_stage import LiveStage
from streamer.core.settings import CoreSettings


class StageDriver:
    """Takes a subject's items through the live stage, and its closed windows through the final stage.

    `step` does both on the caller's thread. `run` calls `admit` and `feed` on its event loop, and
    `finalize` and `end_recording`, in order, on another thread.

    `carry` is what the last recording passed on, under "live" and "analyses". `cut` is as for the live
    stage. With `on_fault`, an exception in the live stage is reported there and ends only the recording.
    """

    def __init__(
        self,
        subject: str,
        settings: CoreSettings,
        carry: Mapping[str, Any] | None = None,
        cut: bool = True,
        on_fault: Callable[[str, str], None] | None = None,
    ) -> None:
        self.live = LiveStage(subject, settings, (carry or {}).get("live"), cut)
        self._final = FinalStage((carry or {}).get("analyses"))
        self._on_fault = on_fault
        self.admit = self.live.admit
        self.finalize = self._final.run
        self.end_recording = self._final.end_recording

    @property
    def carry(self) -> dict[str, Any]:
        """What a recording that has ended passes on to the next."""
        return {"live": self.live.memory, "analyses": dict(self._final.carry)}

    def feed(self, item: Item | None, defer: bool = False) -> list[Event | ClosedWindow]:
        """Run an admitted item through the live stage; `defer` is as for `LiveStage.feed`."""
        try:
            return self.live.feed(item, defer)
        except Exception as error:
            if self._on_fault is None:
                raise
            name = self.live.subject
            self._on_fault(name, f"{name}: starting afresh after {type(error).__name__}: {error}")
            return self.live.start_afresh()

    def decide(self, item: Item) -> Outcome:
        """All that an admitted item decides, the finals of the windows it closes included."""
        outcome = Outcome([])
        for result in self.feed(item):
            if isinstance(result, ClosedWindow):
                settled = self.finalize(result)
                outcome.events.extend(settled.events)
                outcome.files.update(settled.files)
            else:
                outcome.events.append(result)
        if self.live.ended:
            self.end_recording()
        return outcome

    def step(self, item: Item) -> Outcome:
        """Admit an item and decide on it. Raises InputError for one that cannot be used."""
        return self.decide(item) if self.admit(item) else Outcome([])
