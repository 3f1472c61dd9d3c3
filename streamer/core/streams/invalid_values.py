"""Stand-ins for values that are not numbers, so that no filter ever sees one."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from replay.items import Chunk

_LARGEST = {"acc": 1e6, "gyr": 1e6, "mag": 1e9, "quat": 1e6, "emg": 1e12, "": 1e100}


class InvalidValueFilter:
    """Turns every value that no sensor can have measured into NaN; `found` says that there has been one.

    The first such chunk after good ones waits for the next, because it may be an extra one with a good
    chunk's stamp.
    """

    def __init__(self, channels: tuple[str, ...]) -> None:
        self.found = False
        self._largest = np.array([_LARGEST[split_channel(name).kind] for name in channels])
        self._doubtful: Chunk | None = None
        self._good_stamp: float | None = None

    @property
    def waiting(self) -> bool:
        return self._doubtful is not None

    def take(self, chunk: Chunk) -> list[Chunk | None]:
        """The chunks to go on with, and None for one that is left out."""
        samples, stamp = chunk.samples, chunk.stamp
        out: list[Chunk | None] = []
        if self._doubtful is not None:
            out += [None if held.stamp == stamp else held for held in self.release()]
        if np.vdot(samples, samples) < 1e12 or (good := np.abs(samples) <= self._largest).all():
            self._good_stamp = stamp
            return [*out, chunk]
        self.found = True
        chunk = msgspec.structs.replace(chunk, samples=np.where(good, samples, np.nan))
        before, self._good_stamp = self._good_stamp, None
        if before is None or stamp is None:
            return [*out, chunk]
        if stamp == before:
            return [*out, None]
        self._doubtful = chunk
        return out

    def release(self) -> list[Chunk]:
        held, self._doubtful = self._doubtful, None
        return [] if held is None else [held]


class InvalidValueFiller:
    """Holds each channel's last good value. A rate or an EMG is held only briefly, and then reads zero."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        kinds = [split_channel(name).kind for name in channels]
        self.measured = np.array([bool(kind) for kind in kinds])
        self._fades = np.array([kind in ("gyr", "emg") for kind in kinds])
        self._age = np.zeros(len(channels), dtype=np.intp)

    def fill(self, samples: Floats, before: Floats, hold: int) -> tuple[Floats, NDArray[np.bool_]]:
        """The samples with each NaN replaced, and where a channel has had none for over `hold` samples.

        `before` is the row before the first.
        """
        rows = np.arange(1, len(samples) + 1)[:, None]
        source = np.maximum.accumulate(np.where(np.isnan(samples), 0, rows), axis=0)
        age = rows - source + np.where(source == 0, self._age, 0)
        self._age = age[-1]
        filled = np.take_along_axis(np.vstack([before, samples]), source, axis=0)
        filled[(age > hold) & self._fades] = 0.0
        return filled, (age > hold) & self.measured
