"""How `activity`, `tug`, `tug_incomplete` and `chair_stands` events are worded and shown."""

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
    count = formatted("{} in a row", event.data.get("count"))
    return joined(kind, count, _duration(event), formatted("{:.0f}°", angle))


def _test(event: Event) -> str:
    phases = event.data.get("phases") or {}
    each = (formatted(name.replace("_", " ") + " {:.1f}", seconds) for name, seconds in phases.items())
    queried = DoubtfulFigures.of(event.data).queried
    return joined(f"Timed Up and Go {_duration(event)}", *(queried("phases", text) for text in each))


def _chair_stands(event: Event) -> str:
    data = event.data
    return joined(
        formatted("{} chair stands", data.get("count")) or "chair stands",
        formatted("{:.1f} s", data.get("total_s")),
        formatted("five in {:.1f} s", data.get("five_times_s")),
        formatted("{} in 30 s", data.get("in_30_s")),
    )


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
    StyledEventType(
        "chair_stands",
        describe=_chair_stands,
        title="Chair stands",
        measures=[
            Measure("chair_stands_count", "Chair stands in a row", "count", "rises"),
            Measure("chair_stands_five_times", "Time for five chair stands", "five_times_s"),
            Measure("chair_stands_in_30_s", "Chair stands in 30 s", "in_30_s", "rises"),
        ],
        marked=False,  # each of its rises is, as an activity
        card=dict,
        **_SCHEMAS["chair_stands"],
    ),
)
