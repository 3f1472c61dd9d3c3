"""The core, for a program that has samples of its own."""

import pickle

import msgspec
import numpy as np

from replay.errors import InputError
from replay.items import Chunk, Marker
from streamer.core.driver import StageDriver
from streamer.core.events import Event
from streamer.core.live_stage import END
from streamer.settings.loading import Settings
from streamer.settings.personal import for_subject


class Pipeline:
    """Takes one subject's chunks and markers, and returns their events.

    The same items give the same events; with regular stamps, however the samples are cut into chunks. It
    does no I/O and reads no clock.
    """

    def __init__(self, subject: str, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        settings.windows.spans()  # refuses @N, which only a file has
        self._driver = StageDriver(subject, for_subject(settings, subject))

    def process(self, item: Chunk | Marker) -> list[Event]:
        """The events that this item decides. An unusable one raises InputError and changes nothing."""
        return self._driver.step(_copied(item) if isinstance(item, Chunk) else item).events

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


def _copied(chunk: Chunk) -> Chunk:
    """The clock may hold a chunk for a while, and a caller may reuse its arrays."""
    try:
        samples = np.array(chunk.samples, dtype=float, order="C")
        t = None if chunk.t is None else np.array(chunk.t, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the samples and stamps must be tables of numbers: {error}") from None
    return msgspec.structs.replace(chunk, channels=tuple(chunk.channels), samples=samples, t=t)
