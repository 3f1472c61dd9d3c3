"""What a recording or a live sender is made of: chunks of samples, and markers."""

from typing import TypeAlias

import msgspec
import numpy as np

from algorithms.dsp.signal import Floats


class Chunk(msgspec.Struct, frozen=True, eq=False):
    """Successive samples of one stream: a row per sample, a column per channel, in m/s², rad/s and seconds.

    Give `t0` and `rate_hz`, or a stamp per sample in `t`. A live sender that gives no stamps is timed by
    `arrival`, the Unix time at which the chunk was received.
    """

    stream: str
    channels: tuple[str, ...]
    samples: Floats
    t0: float | None = None
    rate_hz: float | None = None
    t: Floats | None = None
    arrival: float | None = None

    @property
    def stamp(self) -> float | None:
        """The sender's stamp for the first sample, if it gave one."""
        first = self.t0 if self.t is None else self.t[0]
        return None if first is None else float(first)


class Marker(msgspec.Struct, frozen=True):
    """A labelled moment. Without `t` it lies at the subject's newest sample.

    `source` names who set it, such as a sensor's button. `control` marks the processor's own markers (a
    silence, a shutdown), so that no label a user types can pass for one.
    """

    label: str
    t: float | None = None
    source: str = ""
    control: bool = False


Item: TypeAlias = Chunk | Marker


def sample_times(chunk: Chunk) -> Floats:
    """The time of each sample; without stamps, the last one lies at the chunk's arrival."""
    if chunk.t is not None:
        return chunk.t
    count = len(chunk.samples)
    steps = np.arange(count) / chunk.rate_hz if chunk.rate_hz else np.zeros(count)
    return chunk.t0 + steps if chunk.t0 is not None else (chunk.arrival or 0.0) - steps[::-1]
