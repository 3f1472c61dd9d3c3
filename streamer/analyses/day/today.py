"""What the dashboard's "Today" panel says, for a relative or a physiotherapist. `dashboard.js` draws it."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta, tzinfo
from typing import Any

from replay.timing import zones
from streamer.core.events import Event
from streamer.presentation.local_time import date_words, duration_words, time_of_day
from streamer.presentation.words import counted, distance_words

SHORT_WALKS = "wb_10_30__walking_speed_mps__avg"
"""Of the Mobilise-D speeds, the one that a day indoors has: few homes have room for longer walks."""

_MOST_SPANS = 2  # more than these are counted, not listed


def panel(event: Event, now: float) -> dict[str, Any]:
    """`now` decides whether the event's date is today's. A figure that is unknown has the value None."""
    data, zone = event.data, zones.zone(event.data["timezone"])
    day, clock = date.fromisoformat(data["date"]), datetime.fromtimestamp(now, zone)
    days_ago = (clock.date() - day).days
    name = {0: "Today", 1: "Yesterday"}.get(days_ago)
    until = None if _is_over(event) else f"counted until {_clock(event.end, event, zone)}"
    begun = days_ago > 0 or _is_over(event)
    return {
        "title": name or date_words(day),
        "subtitle": ", ".join(filter(None, (name and date_words(day), until))),
        "warning": _warning(days_ago),
        "timezone": data["timezone"],
        "utc_offset_s": (clock.utcoffset() or timedelta()).total_seconds(),
        "figures": list(_figures(event, zone)),
        "hours": data["steps_by_hour"],
        "hours_begun": 24 if begun else datetime.fromtimestamp(max(now, event.end), zone).hour + 1,
        "notes": data["notes"],
    }


def _is_over(event: Event) -> bool:
    return event.end >= event.start + event.data["length_s"]


def _clock(t: float, event: Event, zone: tzinfo) -> str:
    return "24:00" if t >= event.start + event.data["length_s"] else time_of_day(t, zone, "%H:%M")


def _warning(days_ago: int) -> str | None:
    if days_ago < 0:
        return "This is not today, but a date to come. Check the clocks of the sensor and of this gateway."
    if days_ago > 0:
        ago = "yesterday" if days_ago == 1 else f"{days_ago:,} days ago"
        return f"Nothing is known about today. These figures are from {ago}."
    return None


def _figures(event: Event, zone: tzinfo) -> Iterator[dict[str, str | None]]:
    def figure(title: str, value: Any, in_words: Callable[[Any], str], note: str = "") -> dict[str, Any]:
        known = value is not None
        return {"title": title, "value": in_words(value) if known else None, "note": note if known else ""}

    data = event.data
    speed = (data["mobility"] or {}).get(SHORT_WALKS)
    yield figure("Steps", data["steps"], "{:,}".format)
    yield figure("Time walking", data["walking_s"], duration_words)
    yield figure("Distance", data["distance_m"], distance_words, "an estimate")
    if speed is not None:  # a day may well have no such walk, and no note says so
        yield figure("Walking speed", speed, "{:.2f} m/s".format, "in walks of 10–30 s")
    yield figure("Stood up", data["stand_ups"], lambda count: counted(count, "time"))
    yield figure("Sensor worn", data["worn_s"], duration_words, _when_worn(event, zone))


def _when_worn(event: Event, zone: tzinfo) -> str:
    spans = event.data["worn_spans"]
    if not spans:
        return "it was not on the body"
    times = [(_clock(start, event, zone), _clock(end, event, zone)) for start, end in spans]
    if len(spans) > _MOST_SPANS:
        return f"{times[0][0]}–{times[-1][1]}, with {len(spans) - 1} breaks"
    return " and ".join(f"{start}–{end}" for start, end in times)
