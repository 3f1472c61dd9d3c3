"""What an analysis may say about how its events are shown. All of it is optional."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from algorithms.dsp.signal import Signal
from streamer.core.events import Event
from streamer.core.window import Window

PERIOD_LENGTH, PERIOD_LATE = "length_s", "late"
"""Keys in the `data` of a periodic event."""

LARGER_UNITS = {("s", "min"): 60, ("s", "h"): 3600, ("m", "km"): 1000}


@dataclass(frozen=True)
class Measure:
    """A number from final events, which Home Assistant gets as a sensor.

    `key` names the entity and `title` is what people read. `field` is a key of the event's `data`, or a path
    of keys with dots between. Without one the number is the event's duration. For example
    `Measure("impact_peak", "Peak", "peak_m_s2", "m/s²")`.

    A `total` counts up from the event's `start`, and begins again when that changes. `shown_in` is a larger
    unit for people to read it in: "min" or "h" for "s", and "km" for "m".
    """

    key: str
    title: str
    field: str | None = None
    unit: str = "s"
    _: KW_ONLY
    total: bool = False
    shown_in: str | None = None

    def __post_init__(self) -> None:
        if not all(name.isidentifier() for name in (self.key, *(self.field or "x").split("."))):
            raise ValueError("a measure's key and field may hold only letters, digits and _")
        if self.shown_in and (self.unit, self.shown_in) not in LARGER_UNITS:
            raise ValueError(f"a measure in {self.unit} cannot be shown in {self.shown_in}")


@dataclass(frozen=True)
class EventType:
    """One type of event that an analysis emits, for `Analysis.event_types`.

    `describe` gives an event's line in the terminal and on the dashboard, whatever its status. With a
    `title`, Home Assistant gets an event entity; it also gets the `measures`. `schema` is the JSON Schema of
    the `data` of every event, and `final_schema` what that of a final one must meet as well.

    A `periodic` event sums up a period so far, such as a date: the `data["length_s"]` seconds from its
    `start`, in Unix time. Its measures stand until that period is over. An event whose `data["late"]` is true
    corrects an earlier period, and leaves them alone.
    """

    name: str
    _: KW_ONLY
    describe: Callable[[Event], str] | None = None
    title: str | None = None
    measures: Sequence[Measure] = ()
    schema: Mapping[str, Any] | None = None
    final_schema: Mapping[str, Any] | None = None
    periodic: bool = False


@dataclass(frozen=True)
class Plot:
    """One panel of a figure in the report, over a window's time.

    The keys go into the legend. Each of `signals` is a line per column, each of `points` is a list of
    (time in seconds, value), and each of `levels` is a dashed horizontal line. All values are in `unit`.
    """

    title: str
    unit: str
    _: KW_ONLY
    signals: Mapping[str, Signal] = field(default_factory=dict)
    points: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ReportSection:
    """An analysis' part of the report, for `Analysis.report_section`.

    Each of `tables` turns one subject's final events into rows, which are shown and saved as
    `tables/NAME.csv`. `plots` takes a window, its final events and the analysis' settings, and returns the
    panels of the window's figure. `citations` are listed with the methods.
    """

    title: str
    _: KW_ONLY
    tables: Mapping[str, Callable[[Sequence[Event]], Iterable[Mapping[str, Any]]]] = field(
        default_factory=dict
    )
    plots: Callable[[Window, Sequence[Event], Any], Sequence[Plot]] | None = None
    citations: Sequence[str] = ()
