"""One subject's whole path from samples to events, in one thread."""

import pickle
from collections.abc import Mapping
from typing import Any

from replay.items import Item
from streamer.core.events import Event
from streamer.core.final_stage import FinalStage, Job, Verdict
from streamer.core.live_stage import END, LiveStage
from streamer.core.settings import CoreSettings


class Pipeline:
    """Takes one subject's chunks and markers, and returns their events.

    The same items give the same events, however the samples are cut into chunks. It does no I/O and reads
    no clock. `carry` is what a stored recording began with (`Recording.carry`). With `cut` off, whole and
    given windows have no maximum length.
    """

    def __init__(
        self,
        subject: str,
        settings: CoreSettings,
        *,
        carry: Mapping[str, Any] | None = None,
        cut: bool = True,
    ) -> None:
        self._live = LiveStage(subject, settings, (carry or {}).get("live"), cut)
        self._final = FinalStage((carry or {}).get("analyses"))

    def process(self, item: Item) -> list[Event]:
        """The events that this item decides. An unusable one raises InputError and changes nothing."""
        return self._verdict(item).events

    def finish(self) -> list[Event]:
        """Close every window, as the marker `end` does. The pipeline can then take a new recording."""
        return self.process(END)

    def save(self) -> bytes:
        """The whole state, for `restore` in the same version of Kinestream. A cache, not a stored format."""
        return pickle.dumps(self, pickle.HIGHEST_PROTOCOL)

    @staticmethod
    def restore(saved: bytes) -> "Pipeline":
        """Go on from a saved state. Like any pickle, it must come from a source that you trust."""
        return pickle.loads(saved)

    def _verdict(self, item: Item) -> Verdict:
        verdict = Verdict([])
        if self._live.admit(item):
            for result in self._live.feed(item):
                if isinstance(result, Job):
                    settled = self._final.run(result)
                    verdict.events.extend(settled.events)
                    verdict.files.update(settled.files)
                else:
                    verdict.events.append(result)
            if self._live.ended:
                self._final.forget_windows()
        return verdict
