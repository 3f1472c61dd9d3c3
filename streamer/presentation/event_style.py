"""What the views and `inspect` do with a type of event, beyond what a plug-in can ask for."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from algorithms.dsp.signal import Floats
from streamer.core.analysis import Analysis
from streamer.core.events import Event
from streamer.core.hooks import PERIOD_LATE, PERIOD_LENGTH, EventType
from streamer.core.person import Person
from streamer.presentation.words import formatted, joined


@dataclass(frozen=True)
class DerivedSignal:
    """One line for the dashboard, in the unit of the sensor whose axes it is made `of`, sample by sample."""

    name: str
    location: str
    kind: str
    of: Callable[[Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class TrackStyle:
    """What is shown of a track besides its events.

    `remarks` say what it will give and what it lacks, from each channel's rate and the person's facts.
    """

    signal: DerivedSignal
    remarks: Callable[[Mapping[str, float], Person], Iterable[str]]


@dataclass(frozen=True, kw_only=True)
class StyledEventType(EventType):
    """An event type with its place in the views. A plug-in's types get these defaults."""

    counted: bool = True  # in the terminal's running count
    marked: bool = True  # on the dashboard's signals
    listed: bool = True  # among the dashboard's latest events; an event with a message always is
    row: Callable[[Event], str] | None = None  # its words in that list, where `describe` says too much
    card: Callable[[dict[str, Any]], dict[str, Any]] | None = None  # what a card needs of the newest final
    live: Callable[[Event], bool] | None = None  # which provisional events a card shows while they stand
    tracks: Mapping[str, TrackStyle] = field(default_factory=dict)  # of those that give it, by their key
    # What its panel says of the newest periodic event, at a Unix time.
    panel: Callable[[Event, float], dict[str, Any]] | None = None

    def stands_until(self, event: Event) -> float | None:
        """The end of the period that the event sums up; None unless it speaks for the newest period."""
        length_s = event.data.get(PERIOD_LENGTH)
        if not self.periodic or event.status != "final" or event.data.get(PERIOD_LATE):
            return None
        return event.start + length_s if isinstance(length_s, int | float) else None


def declared_types(analysis: Analysis | type[Analysis]) -> list[EventType]:
    # A plug-in may be older than the hook, and have an attribute of its own by that name.
    kinds = analysis.event_types if isinstance(analysis.event_types, list | tuple) else ()
    return [kind for kind in kinds if isinstance(kind, EventType)]


def only_sums_up(analysis: Analysis | type[Analysis]) -> bool:
    """Whether all its events are periodic. Its windows then mark nothing that the person did."""
    kinds = declared_types(analysis)
    return bool(kinds) and all(kind.periodic for kind in kinds)


def track_styles(analysis: Analysis, key: str) -> list[TrackStyle]:
    """Those that the analysis declares for one of its tracks."""
    kinds = declared_types(analysis)
    return [kind.tracks[key] for kind in kinds if isinstance(kind, StyledEventType) and key in kind.tracks]


def read_schemas(package: str) -> dict[str, Any]:
    """The `schemas.json` of one of our packages."""
    return json.loads(files(package).joinpath("schemas.json").read_bytes())


def _window(event: Event) -> str:
    data = event.data
    return joined(f"{data.get('analysis')} window {data.get('state')}", data.get("track"), data.get("reason"))


def _sensor(event: Event) -> str:
    data, streams = event.data, event.data.get("streams")
    which = streams if isinstance(streams, list) else [data.get("location") or data.get("stream")]
    doubt = formatted("by {:.2f} s", data.get("doubt_s"))
    return joined(f"sensor {data.get('state')}", *which, data.get("reason"), doubt)


NOTICES = (
    StyledEventType("window", describe=_window, counted=False, marked=False, listed=False),
    StyledEventType("gap", title="Gap in the samples", counted=False, marked=False),
    StyledEventType("sensor", describe=_sensor, title="Sensor", counted=False, marked=False, listed=False),
)
