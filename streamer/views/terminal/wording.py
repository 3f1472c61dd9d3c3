"""An event in a few words."""

from datetime import datetime
from typing import Any

from streamer.core.events import Event


def when(t: float) -> str:
    """The time of day for a Unix time, else seconds."""
    return datetime.fromtimestamp(t).strftime("%H:%M:%S.%f")[:-4] if 1e9 < t < 4e9 else f"{t:.2f} s"


def _figure(text: str, value: Any) -> str | None:
    return text.format(value) if isinstance(value, int | float) else None


def describe(event: Event) -> str:
    data, span = event.data, event.end - event.start
    parts: list[Any]
    match event.type:
        case "movement_start":
            parts = ["movement begins", data.get("location")]
        case "movement":
            parts = ["movement", data.get("location"), f"{span:.2f} s"]
            parts += [
                _figure("peak {:.1f} rad/s", data.get("peak_rad_s")),
                data.get("typical") is False and "atypical",
            ]
        case "foot_contact":
            parts = ["foot contact", data.get("side"), _figure("step {:.2f} s", data.get("step_time_s"))]
        case "gait_bout":
            parts = [f"{data.get('activity')} bout", f"{span:.1f} s", _figure("{} steps", data.get("steps"))]
            parts.append(_figure("{:.0f} steps/min", data.get("cadence_steps_per_min")))
        case "activity":
            parts = [
                str(data.get("kind")).replace("_", " "),
                f"{span:.1f} s",
                _figure("{:.0f}°", data.get("angle_deg")),
            ]
        case "tug":
            phases = data.get("phases") or {}
            parts = [f"Timed Up and Go {span:.1f} s"]
            parts += [
                _figure(name.replace("_", " ") + " {:.1f}", seconds) for name, seconds in phases.items()
            ]
        case "cimap":
            parts = [
                "muscle patterns",
                _figure("{} cycles", data.get("cycles_used")),
                *data.get("muscles", ()),
            ]
        case "window":
            parts = [
                f"{data.get('analysis')} window {data.get('state')}",
                data.get("track"),
                data.get("reason"),
            ]
        case "sensor":
            parts = [f"sensor {data.get('state')}", data.get("location") or data.get("stream")]
        case _:
            parts = [event.type.replace("_", " "), span and f"{span:.2f} s", data.get("reason")]
    return ", ".join(str(part) for part in parts if part)
