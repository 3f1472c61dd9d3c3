"""Stand-ins for values that are not numbers, so that no filter ever sees one."""

import numpy as np

from algorithms.channels import split_channel
from algorithms.signal import Floats

_LARGEST = {"acc": 1e6, "gyr": 1e6, "mag": 1e9, "quat": 1e6, "emg": 1e12, "": 1e100}


class Repair:
    """Holds each channel's last good value. A rate or an EMG is held only briefly, and then reads zero."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        kinds = [split_channel(name).kind for name in channels]
        self.needed = False
        self.measured = np.array([bool(kind) for kind in kinds])
        self._largest = np.array([_LARGEST[kind] for kind in kinds])
        self._fades = np.array([kind in ("gyr", "emg") for kind in kinds])
        self._age = np.zeros(len(channels), dtype=np.intp)

    def mark(self, samples: Floats) -> Floats:
        """The samples with NaN for every value that no sensor can have measured."""
        if np.vdot(samples, samples) < 1e12:
            return samples
        good = np.abs(samples) <= self._largest
        if good.all():
            return samples
        self.needed = True
        return np.where(good, samples, np.nan)

    def fill(self, samples: Floats, before: Floats, hold: int) -> Floats:
        """Replace each NaN. `before` is the row before the first, and `hold` counts samples."""
        rows = np.arange(1, len(samples) + 1)[:, None]
        source = np.maximum.accumulate(np.where(np.isnan(samples), 0, rows), axis=0)
        age = rows - source + np.where(source == 0, self._age, 0)
        self._age = age[-1]
        filled = np.take_along_axis(np.vstack([before, samples]), source, axis=0)
        filled[(age > hold) & self._fades] = 0.0
        return filled
