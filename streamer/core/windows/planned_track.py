"""A track as the planner has wired it, whichever way its windows form."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeAlias

from streamer.core.analysis import Analysis, Track
from streamer.core.context import SubjectContext
from streamer.core.final_stage import ClosedWindow
from streamer.core.findings import Active, Close
from streamer.core.ledger import PendingEvent
from streamer.core.streams.stream import Stream
from streamer.core.streams.taps import TapFeed
from streamer.core.windows.schedule import Edge

REACH_S = 15.0  # how far back a cue may open a window, and so how much an idle subject keeps
JUST_S = 1e-4


@dataclass(frozen=True)
class Resumed:
    """A stream is back after a long gap; `before` is a time in the gap, just ahead of its first sample."""

    before: float


Entry: TypeAlias = Active | Close | PendingEvent | Edge | Resumed | ClosedWindow


class PlannedTrack(ABC):
    """One track of one analysis with its streams, the tracks that it needs, and those that need it.

    `due` is the earliest time at which `advance` has something to do.
    """

    def __init__(self, context: SubjectContext, analysis: Analysis, sensors: Track, shown: bool) -> None:
        self.analysis = analysis
        self.sensors = sensors
        self.shown = shown
        self.rule = analysis.rule()
        self.mode = context.settings.windows.kind
        self.streams: list[Stream] = []
        self.consulted: list[Stream] = []
        self.feeds: list[TapFeed] = []
        self.providers: list[PlannedTrack] = []
        self.followers: list[PlannedTrack] = []
        self.due = math.inf
        self._context = context

    @abstractmethod
    def note(self, t: float, entry: Entry, source: str = "") -> None:
        """Take something that happened at `t`, and that may bear on its windows."""

    @abstractmethod
    def advance(self) -> None:
        """Act on all that every stream has passed, or that the leading one has passed by the allowed skew."""

    @abstractmethod
    def catch_up(self) -> None:
        """Nothing is arriving: wait neither for lagging streams, nor for the sample just past the newest."""

    @abstractmethod
    def finish(self, reason: str) -> None:
        """Close every window, because no more samples will come."""

    @abstractmethod
    def interrupt(self, reason: str) -> None:
        """Close the open windows now, and go on with new ones."""

    @abstractmethod
    def needed_from(self) -> float:
        """The time of the oldest sample that a window may still want."""

    @property
    def waiting(self) -> bool:
        """Whether `catch_up` has something to do."""
        return False

    @property
    def open_since(self) -> float | None:
        """The start of the oldest window that something has opened."""
        return None

    @property
    def busy(self) -> bool:
        """Whether ending the recording now would cut something short."""
        return False

    @property
    def key(self) -> str:
        """What its carry is kept under."""
        return f"{self.analysis.name}/{self.sensors.key}"

    @property
    def _collectors(self) -> list["PlannedTrack"]:
        """The followers with periodic windows, which take its finals whatever its own windows are."""
        return [follower for follower in self.followers if follower.rule.every_s]

    def _name(self) -> str:
        return f"{self._context.subject}/{self.key}"

    def _passed(self) -> float:
        tracks = (self, *self.providers)
        lasts = [stream.last for track in tracks for stream in track.streams]
        slowest = min(lasts + [stream.last for track in tracks for stream in track.consulted])
        return max(slowest, max(lasts) - self._context.settings.clock.max_skew_s)

    def _newest(self) -> float:
        return max(stream.last for track in (self, *self.providers) for stream in track.streams)
