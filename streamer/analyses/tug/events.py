"""How `activity`, `tug` and `tug_incomplete` events are worded and shown."""

from streamer.core.events import Event
from streamer.core.hooks import Measure
from streamer.presentation.doubt import DURATION, DoubtfulFigures
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.words import formatted, joined

_SCHEMAS = read_schemas(__package__)


def _duration(event: Event) -> str | None:
    return DoubtfulFigures.of(event.data).queried(DURATION, f"{event.end - event.start:.1f} s")


def _activity(event: Event) -> str:
    kind, angle = str(event.data.get("kind")).replace("_", " "), event.data.get("angle_deg")
    return joined(kind, _duration(event), formatted("{:.0f}°", angle))


def _test(event: Event) -> str:
    phases = event.data.get("phases") or {}
    each = (formatted(name.replace("_", " ") + " {:.1f}", seconds) for name, seconds in phases.items())
    queried = DoubtfulFigures.of(event.data).queried
    return joined(f"Timed Up and Go {_duration(event)}", *(queried("phases", text) for text in each))


EVENT_TYPES = (
    StyledEventType("activity", describe=_activity, title="Activity", **_SCHEMAS["activity"]),
    StyledEventType(
        "tug",
        describe=_test,
        title="Timed Up and Go",
        measures=[Measure("tug_time", "Timed Up and Go time", "total_s")],
        marked=False,
        row=lambda event: f"Timed Up and Go, {_duration(event)}",  # its card has the phases
        card=dict,
        **_SCHEMAS["tug"],
    ),
    StyledEventType("tug_incomplete", marked=False, **_SCHEMAS["tug_incomplete"]),
)
