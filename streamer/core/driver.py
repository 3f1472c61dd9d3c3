"""One subject's two stages, joined in one thread."""

from collections.abc import Mapping
from typing import Any

from replay.items import Item
from streamer.core.final_stage import ClosedWindow, FinalStage, Outcome
from streamer.core.live_stage import LiveStage
from streamer.core.settings import CoreSettings


class StageDriver:
    """`carry` is what a stored recording began with; `cut` is as for the live stage."""

    def __init__(
        self, subject: str, settings: CoreSettings, carry: Mapping[str, Any] | None = None, cut: bool = True
    ) -> None:
        self._live = LiveStage(subject, settings, (carry or {}).get("live"), cut)
        self._final = FinalStage((carry or {}).get("analyses"))

    def step(self, item: Item) -> Outcome:
        """All that this item decides, the finals of the windows it closes included."""
        verdict = Outcome([])
        if self._live.admit(item):
            for result in self._live.feed(item):
                if isinstance(result, ClosedWindow):
                    settled = self._final.run(result)
                    verdict.events.extend(settled.events)
                    verdict.files.update(settled.files)
                else:
                    verdict.events.append(result)
            if self._live.ended:
                self._final.forget_windows()
        return verdict
