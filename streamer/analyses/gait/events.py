"""How `foot_contact` and `gait_bout` events are worded and shown."""

from streamer.core.events import Event
from streamer.core.hooks import Measure
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.words import formatted, joined

_SCHEMAS = read_schemas(__package__)


def _contact(event: Event) -> str:
    return joined(
        "foot contact", event.data.get("side"), formatted("step {:.2f} s", event.data.get("step_time_s"))
    )


def _bout(event: Event) -> str:
    data = event.data
    steps = formatted("{} steps", data.get("steps"))
    cadence = formatted("{:.0f} steps/min", data.get("cadence_steps_per_min"))
    return joined(f"{data.get('activity')} bout", f"{event.end - event.start:.1f} s", steps, cadence)


EVENT_TYPES = (
    # No title: two contacts a second would swamp Home Assistant's history, and the bout sums them up.
    StyledEventType("foot_contact", describe=_contact, listed=False, **_SCHEMAS["foot_contact"]),
    StyledEventType(
        "gait_bout",
        describe=_bout,
        title="Gait bout",
        measures=[Measure("gait_bout_duration", "Gait bout duration")],
        marked=False,
        card=dict,
        **_SCHEMAS["gait_bout"],
    ),
)
