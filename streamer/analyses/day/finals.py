"""A window's finals, entered into the diary's slots.

Nothing counts twice: one for a time in which an earlier recording gave its analysis samples is left out.
"""

import bisect
import statistics
from collections.abc import Sequence

from streamer.analyses.day.diary import RISES_FROM, STEPS_FROM, SlotOpener, WalkingBout, Watch, slot_at
from streamer.core.events import Event
from streamer.presentation.doubt import DURATION, DoubtfulFigures
from streamer.presentation.words import is_dated

_ANALYSES = {"foot_contact": STEPS_FROM, "gait_bout": STEPS_FROM, "activity": RISES_FROM}


def count_finals(finals: Sequence[Event], height_m: float | None, open_slot: SlotOpener) -> None:
    """`finals` are in order of their start, and a bout comes with its contacts."""
    contacts = [event for event in finals if event.type == "foot_contact"]
    times = [contact.start for contact in contacts]

    def contacts_of(bout: Event) -> list[Event]:
        near = contacts[bisect.bisect_left(times, bout.start) : bisect.bisect_right(times, bout.end)]
        return [contact for contact in near if contact.window == bout.window]

    one_legged = (event for event in finals if event.type == "gait_bout" and _shows_one_leg(event))
    doubled = {contact.id for bout in one_legged for contact in contacts_of(bout)}
    for event in finals:
        analysis = event.data["analysis"] if event.type == "window" else _ANALYSES.get(event.type)
        if not (analysis and is_dated(event.start) and (slot := open_slot(slot_at(event.start)))):
            continue
        watch = slot.watches.setdefault(analysis, Watch())
        if any(start <= event.start < end - 1e-3 for start, end in watch.earlier):
            continue
        match event.type, event.data.get("kind"):
            case "foot_contact", _:
                slot.steps += 1 + (event.id in doubled)
                slot.inferred_steps += event.id in doubled
            case "gait_bout", _:
                slot.bouts.append(_bout(event, contacts_of(event), height_m))
            case "activity", "stand_up":
                slot.stand_ups += 1
            case "activity", "turn":
                slot.turns.append(round((event.start + event.end) / 2, 2))
            case "window", _:
                watch.failed_s += event.end - event.start


def _shows_one_leg(bout: Event) -> bool:
    """A leg's gyroscope sees only its own contacts, and the other leg steps between each two of them."""
    data = bout.data
    one_sided = data["method"] == "gyro" and 0 in (data["left_steps"], data["right_steps"])
    return one_sided and data["steps"] > 1 and not DoubtfulFigures.of(data).covers("steps")


def _bout(event: Event, contacts: Sequence[Event], height_m: float | None) -> WalkingBout:
    doubtful = DoubtfulFigures.of(event.data)

    def sure(name: str) -> float | None:
        return None if doubtful.covers(name) else event.data.get(name)

    lengths = [length for contact in contacts if (length := contact.data.get("stride_length_m"))]
    return WalkingBout(
        start=event.start,
        end=event.end,
        walking=event.data["activity"] == "walk",
        steps=event.data["steps"] * (1 + _shows_one_leg(event)),
        duration_s=sure(DURATION),
        distance_m=sure("distance_m"),
        cadence_spm=sure("cadence_steps_per_min"),
        speed_m_s=sure("speed_m_s"),
        stride_length_m=statistics.fmean(lengths) if lengths and sure("speed_m_s") else None,
        height_m=height_m if event.data["method"] == "back" and lengths else None,
    )
