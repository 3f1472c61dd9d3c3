"""What the core can be told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from replay.errors import InputError
from streamer.core.analysis import Analysis
from streamer.core.checks import check_positive
from streamer.core.limits import Limits
from streamer.core.person import Person

DEFAULT_DURATION_S = 60.0


@dataclass(frozen=True)
class WindowSettings:
    """The `windows` settings. Windows `given` by hand, as "START:END" or "START", overrule `mode`."""

    mode: Literal["auto", "whole", "markers"] = "auto"
    given: tuple[str, ...] = ()
    duration_s: float | None = None
    max_s: float = 600.0
    silence_s: float = 30.0
    start_label: str = "start"
    stop_label: str = "stop"

    def __post_init__(self) -> None:
        if not 1 <= self.max_s < math.inf:
            raise ValueError("max_s must be a number of seconds, 1 or more")
        check_positive(self, "silence_s", "duration_s")
        for text in self.given:
            if "@" not in text:
                self._span(text, None)

    @property
    def kind(self) -> str:
        return "given" if self.given else self.mode

    def spans(self, marker_offsets: Sequence[float] | None = None) -> list[tuple[float, float]]:
        """The given windows in seconds from the first sample; `@N` is the Nth of `marker_offsets`."""
        return [self._span(text, marker_offsets) for text in self.given]

    def _span(self, text: str, marker_offsets: Sequence[float] | None) -> tuple[float, float]:
        def seconds(edge: str) -> float:
            numbered = edge.startswith("@")
            try:
                value = int(edge[1:]) if numbered else float(edge)
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                raise InputError(f"window {text!r} is not START:END, in seconds or as @N")
            if not numbered:
                return value
            if marker_offsets is None:
                raise InputError(f"window {text!r}: only a file has numbered markers; use --windows markers")
            if not 1 <= value <= len(marker_offsets):
                raise InputError(f"window {text!r}: the file has {len(marker_offsets)} markers, from @1")
            return marker_offsets[int(value) - 1]

        first, _, last = (part.strip() for part in text.partition(":"))
        start = seconds(first)
        end = seconds(last) if last else start + (self.duration_s or DEFAULT_DURATION_S)
        if end <= start:
            raise InputError(f"window {text!r} must end after it starts")
        return start, end


@dataclass(frozen=True)
class ClockSettings:
    """The `clock` settings, in seconds of sample time.

    A hole waits `lateness_s` for its samples. One of up to `max_bridge_s` is then interpolated; a longer
    one closes the window. A window waits `max_skew_s` for a stream that lags behind the others.
    `synchronised` is what the user knows of the sensors' clocks, and `offsets_s` how far those of some
    streams run ahead, by "STREAM" or "SUBJECT/STREAM".
    """

    lateness_s: float = 1.0
    max_bridge_s: float = 1.0
    max_skew_s: float = 10.0
    synchronised: bool | None = None
    offsets_s: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in ("lateness_s", "max_bridge_s", "max_skew_s"):
            if not 0 <= getattr(self, key) <= 600:
                raise ValueError(f"{key} must lie between 0 and 600")
        if not all(map(math.isfinite, self.offsets_s.values())):
            raise ValueError("offsets_s must be numbers of seconds")


class CoreSettings(Protocol):
    """The part of `streamer.Settings` that the core reads."""

    @property
    def analysis(self) -> tuple[str, ...]:
        """The analyses asked for by name; none means all that the sensors allow."""

    @property
    def analyses(self) -> Sequence[Analysis]:
        """Those asked for and those that they need, each after the ones it needs."""

    @property
    def id_version(self) -> int:
        """How ids are made: see `ids.py`."""

    @property
    def windows(self) -> WindowSettings: ...

    @property
    def clock(self) -> ClockSettings: ...

    @property
    def limits(self) -> Limits: ...

    @property
    def person(self) -> Person: ...
