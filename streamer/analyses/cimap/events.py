"""How `cimap` events are worded and shown."""

from typing import Any

from streamer.core.events import Event
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.words import formatted, joined

_SCHEMAS = read_schemas(__package__)
_MOST_CLUSTERS = 4  # of a muscle, on the dashboard


def _patterns(event: Event) -> str:
    cycles = formatted("{} cycles", event.data.get("cycles_used"))
    return joined("muscle patterns", cycles, *event.data.get("muscles", ()))


def _without_cycles(data: dict[str, Any]) -> dict[str, Any]:
    """An event lists every cycle, and the dashboard shows only the patterns."""
    muscles = {
        label: {key: muscle[key] for key in ("cycles_used", "principal_activations_percent", "reason")}
        | {"clusters": [cluster for cluster in muscle["clusters"] if cluster["significant"]][:_MOST_CLUSTERS]}
        for label, muscle in data["muscles"].items()
    }
    return data | {"muscles": muscles}


EVENT_TYPES = (
    StyledEventType("cimap", describe=_patterns, marked=False, card=_without_cycles, **_SCHEMAS["cimap"]),
)
