"""Standard subjects: what they send, encoded beforehand so that sending costs next to nothing."""

import functools
from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from algorithms.dsp.signal import Floats
from replay.items import Chunk
from replay.simulator import STANDARD, Walk, simulate

RATE_HZ = 100
T0 = 1_700_000_000
STANDARD_ROWS = 10

Message = tuple[bytes, bytes]  # a topic and a payload


@functools.cache
def walk(seconds: int) -> tuple[tuple[str, ...], Floats]:
    """The channels and samples of a walk from standing to standing, which can therefore be repeated."""
    recording = simulate([Walk(seconds)], sensors=STANDARD).recording
    blocks = [item.samples for item in recording.items(60) if isinstance(item, Chunk)]
    return recording.streams[0].channels, np.concatenate(blocks).round(5)


def name(subject: int) -> str:
    return f"p{subject:04}"


def samples_mb(subjects: int, seconds: float) -> float:
    return subjects * seconds * RATE_HZ * 6 * len(STANDARD) * 8 / 1e6


class Walkers:
    """Subjects who each begin at another moment of the same walk, so that their steps do not coincide."""

    def __init__(self, subjects: int, quick: bool, rows: int = STANDARD_ROWS) -> None:
        channels, samples = walk(60 if quick else 600)
        self.subjects, self.rows = subjects, rows
        head = b',"rate_hz":%d,"channels":%b,"samples":' % (RATE_HZ, msgspec.json.encode(channels))
        self._tails = [
            head + msgspec.json.encode(samples[at : at + rows].tolist()) + b"}"
            for at in range(0, len(samples) - rows + 1, rows)
        ]
        self._topics = [f"kinestream/{name(subject)}/samples/imu".encode() for subject in range(subjects)]
        half = len(self._tails) // 2
        self._offsets = [(half // 10 + 37 * subject) % half for subject in range(subjects)]

    def rounds(self, seconds: float) -> int:
        """How many messages each subject sends in that time."""
        return round(seconds * RATE_HZ / self.rows)

    def messages(self, rounds: Iterable[int]) -> Iterator[Message]:
        """For each of these rounds, a message from every subject."""
        tails = self._tails
        for number in rounds:
            head = b'{"t0":%.2f' % (T0 + number * self.rows / RATE_HZ)
            for topic, offset in zip(self._topics, self._offsets, strict=True):
                yield topic, head + tails[(offset + number) % len(tails)]

    def first(self, seconds: float) -> Iterator[Message]:
        return self.messages(range(self.rounds(seconds)))

    def ends(self) -> list[Message]:
        """The marker `end`, from every subject."""
        return [(f"kinestream/{name(subject)}/markers".encode(), b"end") for subject in range(self.subjects)]

    @property
    def spacing_s(self) -> float:
        """Between two messages in real time, with the subjects spread evenly."""
        return self.rows / RATE_HZ / self.subjects
