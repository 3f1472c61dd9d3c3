"""What a recording or a live sender is made of: chunks of samples, and markers."""

from typing import TypeAlias

import msgspec
import numpy as np

from algorithms.dsp.signal import Floats


class Chunk(msgspec.Struct, frozen=True, eq=False):
    """Successive samples of one stream.

    Give `t0` and `rate_hz`, or a stamp per sample in `t`. A live sender that gives no stamps is timed by
    `arrival`.

    Attributes:
        stream: The stream's name. A stream is a set of channels that share their stamps.
        channels: A canonical name per column, such as "left_shank_gyr_x" or "emg_TA_L".
        samples: Shape (samples, channels), float64, in m/s² with gravity, rad/s and volts. NaN is missing.
        t0: The time of the first sample, in seconds.
        rate_hz: Samples per second.
        t: Shape (samples,): the time of each sample, in seconds.
        arrival: The Unix time at which a live chunk was received, in seconds.
        uptime: Whether the stamps count the seconds since the device was switched on. They are then moved
            onto Unix time by `arrival`.

    Example:
        >>> gyroscope = ("wrist_gyr_x", "wrist_gyr_y", "wrist_gyr_z")
        >>> Chunk("imu", gyroscope, np.zeros((10, 3)), t0=2.5, rate_hz=100).stamp
        2.5
    """

    stream: str
    channels: tuple[str, ...]
    samples: Floats
    t0: float | None = None
    rate_hz: float | None = None
    t: Floats | None = None
    arrival: float | None = None
    uptime: bool = False

    @property
    def stamp(self) -> float | None:
        """The sender's stamp for the first sample, if it gave one."""
        first = self.t0 if self.t is None else self.t[0]
        return None if first is None else float(first)


class Marker(msgspec.Struct, frozen=True):
    """A labelled moment, such as the start of a task.

    Attributes:
        label: Its text.
        t: Its time in seconds, on the samples' clock. Without one it lies at the subject's newest sample.
        source: Who set it, such as a sensor's button.
        control: True only for the processor's own markers (a silence, a shutdown), so that no label that a
            user types can pass for one.

    Example:
        >>> Marker("start", t=12.0)
        Marker(label='start', t=12.0, source='', control=False)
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
