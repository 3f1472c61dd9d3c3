"""An epoch's regular grid, onto which lost packets are bridged and uneven samples are resampled.

Both are the same linear interpolation. `SampleClock._release_or_bridge` decides when a packet counts as lost,
and the `take` of either class in `timing` works out where the samples behind the hole lie.
"""

import numpy as np

from algorithms.dsp.signal import Floats, interpolate, last_index


class EpochGrid:
    """The regular samples of one epoch: how many there are, and how to make the next ones."""

    def __init__(self, t0: float, rate_hz: float) -> None:
        self.t0 = t0
        self.rate_hz = rate_hz
        self.count = 0
        self.sent = 0  # how many input samples they were made from
        self.last_offset = -1 / rate_hz  # of the last input sample, from t0
        self.last_input: Floats | None = None

    def keep(self, samples: Floats) -> Floats:
        """Take samples as they are."""
        self.count += len(samples)
        self.sent += len(samples)
        self.last_offset = (self.count - 1) / self.rate_hz
        self.last_input = samples
        return samples

    def resample(self, offsets: Floats, samples: Floats) -> Floats:
        """Take samples that lie at rising `offsets` from t0, and fill the grid up to them, holes included."""
        stop = max(last_index(float(offsets[-1]), 0.0, self.rate_hz) + 1, self.count)
        known, rows = offsets, samples
        if self.last_input is not None:
            known, rows = np.append(self.last_offset, offsets), np.vstack([self.last_input[-1:], samples])
        positions = np.interp(np.arange(self.count, stop) / self.rate_hz, known, np.arange(len(known)))
        self.sent += len(samples)
        self.count, self.last_offset, self.last_input = stop, float(offsets[-1]), samples
        return _between(rows, positions, known, self.rate_hz)


def _between(rows: Floats, positions: Floats, offsets: Floats, rate_hz: float) -> Floats:
    # `interpolate` snaps to a row within a hundredth of a step, which across a hole is more than a sample.
    if float(np.diff(offsets).max(initial=0)) * rate_hz < 50:
        return interpolate(rows, positions)
    below = np.minimum(positions.astype(np.intp), len(rows) - 2)
    share = np.round(positions - below, 6)[:, None]
    return (1 - share) * rows[below] + share * rows[below + 1]
