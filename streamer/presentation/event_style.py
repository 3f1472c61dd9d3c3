"""What the terminal and the dashboard do with a type of event, beyond what a plug-in can ask for."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from streamer.core.events import Event
from streamer.core.hooks import EventType
from streamer.presentation.words import formatted, joined


@dataclass(frozen=True, kw_only=True)
class StyledEventType(EventType):
    """An event type with its place in the views. A plug-in's types get these defaults."""

    counted: bool = True  # in the terminal's running count
    marked: bool = True  # on the dashboard's signals
    listed: bool = True  # among the dashboard's latest events; an event with a message always is
    row: Callable[[Event], str] | None = None  # its words in that list, where `describe` says too much
    card: Callable[[dict[str, Any]], dict[str, Any]] | None = None  # what a card needs of the newest final
    live: Callable[[Event], bool] | None = None  # which provisional events a card shows while they stand


def read_schemas(package: str) -> dict[str, Any]:
    """The `schemas.json` of one of our packages."""
    return json.loads(files(package).joinpath("schemas.json").read_bytes())


def _window(event: Event) -> str:
    data = event.data
    return joined(f"{data.get('analysis')} window {data.get('state')}", data.get("track"), data.get("reason"))


def _sensor(event: Event) -> str:
    data, streams = event.data, event.data.get("streams")
    which = streams if isinstance(streams, list) else [data.get("location") or data.get("stream")]
    return joined(f"sensor {data.get('state')}", *which, formatted("by {:.2f} s", data.get("doubt_s")))


NOTICES = (
    StyledEventType("window", describe=_window, counted=False, marked=False, listed=False),
    StyledEventType("gap", title="Gap in the samples", counted=False, marked=False),
    StyledEventType("sensor", describe=_sensor, title="Sensor", counted=False, marked=False, listed=False),
)
