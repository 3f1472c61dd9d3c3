"""How `day` events are worded and shown."""

from datetime import date

from streamer.core.events import Event
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.local_time import date_words, duration_words
from streamer.presentation.words import counted, joined

_SCHEMAS = read_schemas(__package__)


def _day(event: Event) -> str:
    data = event.data
    totals = joined(
        "steps unknown" if data["steps"] is None else counted(data["steps"], "step"),
        data["walking_s"] and f"{duration_words(data['walking_s'])} of walking",
    )
    return f"{date_words(date.fromisoformat(data['date']))}{'' if data['complete'] else ' so far'}: {totals}"


EVENT_TYPES = (
    StyledEventType("day", describe=_day, counted=False, marked=False, listed=False, **_SCHEMAS["day"]),
)
