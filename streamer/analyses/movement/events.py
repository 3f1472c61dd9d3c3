"""How `movement_start` and `movement` events are worded and shown."""

from streamer.core.events import Event
from streamer.core.hooks import Measure
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.words import formatted, joined

_SCHEMAS = read_schemas(__package__)


def _movement(event: Event) -> str:
    data = event.data
    peak = formatted("peak {:.1f} rad/s", data.get("peak_rad_s"))
    remark = data.get("typical") is False and "atypical"
    return joined("movement", data.get("location"), f"{event.end - event.start:.2f} s", peak, remark)


EVENT_TYPES = (
    StyledEventType(
        "movement_start",
        describe=lambda event: joined("movement begins", event.data.get("location")),
        title="Movement start",
        counted=False,
        listed=False,
        **_SCHEMAS["movement_start"],
    ),
    StyledEventType(
        "movement",
        describe=_movement,
        title="Movement",
        measures=[Measure("movement_duration", "Movement duration")],
        **_SCHEMAS["movement"],
    ),
)
