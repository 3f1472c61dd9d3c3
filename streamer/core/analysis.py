"""The door for analyses. Those built in and every plug-in use this one.

An analysis says which sensors it wants (`tracks`), watches them live (`detector`), says how its automatic
windows form (`rule`), and has the last word on a closed window (`finalize`). It deals in findings; ids,
statuses and the ledger are the core's job.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from algorithms.dsp.signal import Floats
from replay.items import Marker
from streamer.core.findings import Cue, Finding
from streamer.core.hooks import EventType
from streamer.core.window import Window


class Detector(Protocol):
    """The causal part. Its cues must not depend on how the samples were cut, and it must pickle."""

    def push(self, samples: Floats) -> Sequence[Cue]:
        """Take the next samples (finite, a column per channel of the tap; do not write to them)."""
        ...


@dataclass(frozen=True)
class Tap:
    """The channels that one live detector reads, on the clock of the first of them."""

    name: str
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Track:
    """Sensors that are analysed together, with windows and a carry of their own: one wrist, or both legs.

    Its windows also hold what there is of the `consulted` channels. They wait for those as for their own, but
    are neither opened, cut nor named by them.
    """

    key: str
    channels: tuple[str, ...]
    taps: tuple[Tap, ...] = ()
    consulted: tuple[str, ...] = ()


@dataclass(frozen=True)
class WindowRule:
    """How an analysis' windows form.

    An automatic window reaches from `before_s` ahead of the first activity to `after_s` behind the last,
    and closes after `idle_s` without any. Where the maximum length cuts a window, both parts see `seam_s`
    beyond the cut. Every window, of any kind, also sees `lookback_s` of what came before it.

    With `every_s`, windows instead follow each other at that period, whatever the person does and whatever
    windows the user chose. Between them they hold every sample once, and every final of the analyses in
    `needs`. That is how an analysis keeps totals.
    """

    idle_s: float = 5.0
    before_s: float = 2.0
    after_s: float = 2.0
    seam_s: float = 10.0
    lookback_s: float = 0.0
    every_s: float | None = None

    def __post_init__(self) -> None:
        if self.every_s is not None and not 1 <= self.every_s <= 600:
            raise ValueError("every_s must lie between 1 and 600")


@dataclass(frozen=True)
class NoSettings:
    """For an analysis that has nothing to set."""


class Analysis(ABC):
    """Subclass this and name the class in the `kinestream.analyses` entry-point group.

    One instance serves all subjects, from several threads, so it holds nothing but its settings.
    """

    name: ClassVar[str]
    """Its name in `--analysis`, and its section in the settings."""

    settings_type: ClassVar[type[Any]] = NoSettings
    """A frozen dataclass with defaults. `__post_init__` raises ValueError for values that make no sense."""

    requires: ClassVar[str] = "other sensors"
    """The sensors it needs, in words, to finish the sentence "<name> needs ..."."""

    needs: ClassVar[tuple[str, ...]] = ()
    """Analyses whose finals it finds in `window.finals`. With automatic windows it gets a window for each
    of theirs (`window.follows` names whose), beside those that its own cues open."""

    confirms: ClassVar[Mapping[str, str]] = {}
    """Provisional types that a final of another type confirms."""

    tolerance_s: ClassVar[float] = 0.25
    """How far a provisional finding may lie from the final of the same type and key that supersedes it."""

    code_settings: ClassVar[tuple[str, ...] | None] = None
    """Its settings that may name code as "module:function". A stored recording is never trusted with those.
    Where it does not say, that holds for any such value that could be imported."""

    unstored: ClassVar[Mapping[str, Any]] = {}
    """For settings that were added later: what applies to a recording that was stored without them."""

    event_types: ClassVar[Sequence[EventType]] = ()
    """How its events are worded, what Home Assistant gets of them, and their schema."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    @abstractmethod
    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        """What it can do with a subject's channels; nothing if its sensors are missing."""

    def automatic_tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        """Its tracks where the user has chosen no windows."""
        return self.tracks(channels)

    def rule(self) -> WindowRule:
        """How its windows form."""
        return WindowRule()

    def detector(self, tap: Tap, rate_hz: float, t0: float) -> Detector | None:
        """A live detector for a tap whose first sample lies at `t0`; None where the rate is of no use."""
        return None

    def on_marker(self, marker: Marker) -> bool:
        """Whether this marker counts as activity for its automatic windows."""
        return False

    @abstractmethod
    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        """The final findings of a window, and what to carry to the track's next one.

        A pure function of its arguments: leave `carry` (None at first) unchanged and return a new one, of
        bounded size, made of what JSON can hold. Findings that the window does not own are left out.
        """

    @classmethod
    def live_defaults(cls) -> Mapping[str, Any]:
        """Settings that `run` takes from its machine, unless the user gave them. They are journalled."""
        return {}

    @classmethod
    def report_section(cls) -> object:
        """A `ReportSection` with its own tables and figures. Without one, its events are listed."""
        return None
