"""What the time axis knows of every stream, whether it has stamps or not."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import TypeAlias

from algorithms.sensors.channels import split_channel
from replay.items import Chunk
from streamer.core.axis.arrival_order import ArrivalOrder
from streamer.core.axis.least_delay import LeastDelay

Waiting: TypeAlias = Callable[[], Chunk]  # gives a chunk on the axis, once its clock is `placed`


class SenderClock(ABC):
    """One stream's clock against the subject's axis.

    `shift` is what is added to its stamps, and `delay` has the delays of the stamps so shifted. A clock is
    `lined_up` if arrival times, and not its stamps, say where it belongs. `unsure` has the spans (start, end,
    seconds) whose place had to be guessed. `step_s` is by how much it has just been set, until that is told.
    It is `compared` if the subject has other streams.
    """

    stamped = True
    uptime = False

    def __init__(self, chunk: Chunk, offset_s: float) -> None:
        self.name, self.channels = chunk.stream, chunk.channels
        self.began = self.heard = chunk.arrival or 0.0
        self.offset_s = offset_s
        self.shift = -offset_s
        self.newest = -math.inf  # on the axis
        self.delay = LeastDelay()
        self.order = ArrivalOrder()
        self.began_now = abs((chunk.stamp or math.inf) - self.began) < 2.0  # until its pace has been told
        self.placed = self.lined_up = self.compared = False
        self.chunk_s = 0.0
        self.step_s: float | None = None
        self.unsure: deque[tuple[float, float, float]] = deque(maxlen=512)

    @property
    def places(self) -> frozenset[str]:
        """Where its sensors are worn. Streams of one place come from one device."""
        return frozenset(split_channel(name).location for name in self.channels)

    @property
    def undated(self) -> bool:
        """Whether arrival times are all that can ever place it."""
        return self.uptime or not self.stamped

    @property
    def timely(self) -> bool:
        """Whether its messages come at the pace of real time, as far as can be told yet."""
        return self.delay.known

    @property
    def least(self) -> float:
        """The least delay at present, of its stamps as they are sent."""
        return self.delay.so_far(self.newest) + self.shift

    @property
    def believed_shift(self) -> float:
        """The shift with which its stamps are taken at their word."""
        return -self.offset_s

    @abstractmethod
    def read(self, chunk: Chunk, arrival: float) -> list[Waiting]:
        """Take note of a chunk, and give what will put it on the axis."""

    @abstractmethod
    def close_block(self) -> None:
        """About a second of arrivals has passed."""

    @abstractmethod
    def resolve(self, now: float, forced: bool) -> bool:
        """Whether it has shown what it can by itself. If it is `forced`, the best guess must do."""

    def line_up(self) -> None:
        """Its stamps are no longer believed."""
        self.lined_up = True

    def move(self, seconds: float) -> None:
        """Put its samples that much later from now on."""
        self.shift += seconds
        self.newest += seconds
        self.delay.move(seconds)
        for _ in range(len(self.unsure)):
            start, end, doubt_s = self.unsure.popleft()
            self.unsure.append((start + seconds, end + seconds, doubt_s))
