"""How `day` events are worded and shown."""

from datetime import date

from streamer.analyses.day.today import SHORT_WALKS, panel
from streamer.core.events import Event
from streamer.core.hooks import Measure
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.local_time import date_words, duration_words
from streamer.presentation.words import counted, distance_words, joined

_SCHEMAS = read_schemas(__package__)


def _day(event: Event) -> str:
    """Such as "Sun 29 Mar 2026 so far: 4,210 steps, 48 min of walking, 2.4 km, 31 rises, worn 9 h 05 min"."""
    data = event.data
    totals = joined(
        "steps unknown" if data["steps"] is None else counted(data["steps"], "step"),
        data["walking_s"] and f"{duration_words(data['walking_s'])} of walking",
        data["distance_m"] and distance_words(data["distance_m"]),
        data["stand_ups"] is not None and counted(data["stand_ups"], "rise"),
        data["worn_s"] is not None
        and (f"worn {duration_words(data['worn_s'])}" if data["worn_s"] else "not worn"),
    )
    state = ", corrected" if data["late"] else "" if data["complete"] else " so far"
    return f"{date_words(date.fromisoformat(data['date']))}{state}: {totals}"


EVENT_TYPES = (
    # No title: an event every few minutes would fill Home Assistant's logbook with what the sensors show.
    StyledEventType(
        "day",
        describe=_day,
        measures=[
            Measure("day_steps", "Steps today", "steps", "steps", total=True),
            Measure("day_walking", "Walking time today", "walking_s", total=True, shown_in="min"),
            Measure("day_distance", "Distance today", "distance_m", "m", total=True, shown_in="km"),
            Measure("day_stand_ups", "Rises today", "stand_ups", "rises", total=True),
            Measure("day_turns", "Turns today", "turns", "turns", total=True),
            Measure("day_worn", "Time worn today", "worn_s", total=True, shown_in="h"),
            Measure("day_walking_speed", "Walking speed today", f"mobility.{SHORT_WALKS}", "m/s"),
        ],
        periodic=True,
        counted=False,
        marked=False,
        listed=False,
        panel=panel,
        **_SCHEMAS["day"],
    ),
)
