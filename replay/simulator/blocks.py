"""The simulated samples, made in fixed blocks and only then cut into chunks, so no cut can change them."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from algorithms.dsp.signal import Floats
from replay.items import Chunk
from replay.recording import StreamInfo
from replay.simulator.body import BodyModel
from replay.simulator.curves import blank_tracks
from replay.simulator.emg import Electrodes
from replay.simulator.imu import MARGIN, Imu
from replay.simulator.scenes import Scene

_BLOCK = 2048  # samples
_MODEL_HZ = 100  # slower sensors sample a model that runs at least this fast


class _Timeline:
    """The scenes near a time that only moves forward."""

    def __init__(self, scenes: Iterator[Scene]) -> None:
        self._coming = (scene for scene in scenes if scene.end > scene.start)
        self._near = [next(self._coming)]

    def during(self, t: Floats) -> list[Scene]:
        """The scenes that cover these times; the last of a script stands for all that follows it."""
        while self._near[-1].end <= t[-1] and (scene := next(self._coming, None)):
            self._near.append(scene)
        self._near = [scene for scene in self._near if scene.end > t[0]] or self._near[-1:]
        return self._near


def imu_blocks(scenes: Iterator[Scene], imus: Sequence[Imu], rate_hz: float) -> Iterator[Floats]:
    """Endless blocks of these sensors' samples, side by side."""
    timeline = _Timeline(scenes)
    every = math.ceil(_MODEL_HZ / rate_hz)
    length = _BLOCK // every * every
    for first in itertools.count(0, length):
        t = np.arange(first - MARGIN, first + length + MARGIN) / (rate_hz * every)
        near = timeline.during(t)
        cuts = [0, *np.searchsorted(t, [scene.start for scene in near[1:]]), len(t)]
        tracks = blank_tracks(len(t))
        for scene, (start, stop) in zip(near, itertools.pairwise(cuts), strict=True):
            for name, values in scene.tracks(t[start:stop]).items():
                tracks[name][start:stop] = values
        body = BodyModel(tracks, t)
        yield np.hstack([imu.measure(body, rate_hz * every, every) for imu in imus])


def emg_blocks(scenes: Iterator[Scene], electrodes: Electrodes, rate_hz: float) -> Iterator[Floats]:
    """Endless blocks of EMG."""
    timeline = _Timeline(scenes)
    length = 4 * _BLOCK
    for first in itertools.count(0, length):
        t = np.arange(first, first + length) / rate_hz
        yield electrodes.measure([bout for scene in timeline.during(t) for bout in scene.bouts], t)


def cut_chunks(blocks: Iterator[Floats], stream: StreamInfo, chunk_s: float) -> Iterator[Chunk]:
    """The stream's samples in chunks of at most `chunk_s` seconds, or of one sample."""
    size = max(1, int(min(chunk_s * stream.rate_hz + 1e-9, stream.samples)))
    held = np.empty((0, len(stream.channels)))
    for first in range(0, stream.samples, size):
        wanted = min(size, stream.samples - first)
        if len(held) < wanted:
            parts, have = [held], len(held)
            while have < wanted:
                parts.append(next(blocks))
                have += len(parts[-1])
            held = np.concatenate(parts)
        t0 = stream.start + first / stream.rate_hz
        yield Chunk(stream.name, stream.channels, held[:wanted], t0, stream.rate_hz)
        held = held[wanted:]
