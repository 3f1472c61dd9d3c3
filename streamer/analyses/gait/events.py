"""How `foot_contact` and `gait_bout` events are worded and shown."""

from collections.abc import Mapping
from typing import Any

from streamer.analyses.gait.back_views import METHOD, TRACK_STYLES
from streamer.core.events import Event
from streamer.core.hooks import Measure
from streamer.presentation.doubt import DURATION, DoubtfulFigures
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.words import formatted, joined

_SCHEMAS = read_schemas(__package__)
_STAIRS = {"stairs_up": "upstairs", "stairs_down": "downstairs"}


def _contact(event: Event) -> str:
    data, queried = event.data, DoubtfulFigures.of(event.data).queried
    return joined(
        "foot contact",
        data.get("side"),
        queried("step_time_s", formatted("step {:.2f} s", data.get("step_time_s"))),
        formatted("stride {:.2f} m", data.get("stride_length_m")),
        _STAIRS.get(data.get("terrain") or ""),
        data.get("turning") and "turning",
    )


def _bout(event: Event) -> str:
    """With the pace of the straight strides, where there are any."""
    data, straight = event.data, event.data.get("straight") or {}
    figures = straight if straight.get("strides") else data
    queried = DoubtfulFigures.of(data).queried
    cadence = formatted("{:.0f} steps/min", figures.get("cadence_steps_per_min"))
    pace = joined(
        queried("speed_m_s", formatted("{:.2f} m/s", figures.get("speed_m_s"))),
        queried("cadence_steps_per_min", cadence),
    )
    return joined(
        f"{data.get('activity')} bout",
        queried(DURATION, f"{event.end - event.start:.1f} s"),
        queried("steps", formatted("{} steps", data.get("steps"))),
        queried("distance_m", formatted("{:.1f} m", data.get("distance_m"))),
        f"straight: {pace}" if figures is straight else pace,
        _no_speed(data),
    )


def _no_speed(data: Mapping[str, Any]) -> str | None:
    """The back gives a speed only on conditions. A notice names the one that is not met."""
    if data.get("method") != METHOD or data.get("speed_m_s") is not None:
        return None
    if (data.get("straight") or {}).get("speed_m_s") is not None:
        return None
    return "no speed from the back in running" if data.get("activity") == "run" else "no speed"


EVENT_TYPES = (
    # No title: two contacts a second would swamp Home Assistant's history, and the bout sums them up.
    StyledEventType(
        "foot_contact", describe=_contact, listed=False, tracks=TRACK_STYLES, **_SCHEMAS["foot_contact"]
    ),
    StyledEventType(
        "gait_bout",
        describe=_bout,
        title="Gait bout",
        measures=[
            Measure("gait_bout_straight_speed", "Straight gait speed", "straight.speed_m_s", "m/s"),
            Measure("gait_bout_speed", "Gait bout speed", "speed_m_s", "m/s"),
            Measure("gait_bout_distance", "Gait bout distance", "distance_m", "m"),
            Measure("gait_bout_duration", "Gait bout duration"),
        ],
        marked=False,
        card=dict,
        **_SCHEMAS["gait_bout"],
    ),
)
