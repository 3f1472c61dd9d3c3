"""A window's samples and finals, entered into the diary's slots.

Nothing counts twice: what comes for a time that an earlier recording has covered is left out.
"""

import bisect
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from algorithms.daily.wear import SLOT_S, spread_of
from algorithms.dsp.signal import Signal
from algorithms.sensors.channels import group_sensors, sensor_channels, split_channel
from streamer.analyses.day.diary import Coverage, Slot, WalkingBout, slot_at
from streamer.core.events import Event
from streamer.core.window import Window
from streamer.presentation.doubt import DURATION, DoubtfulFigures
from streamer.presentation.words import is_dated

STEPS_FROM, RISES_FROM = "gait", "tug"

SlotOpener: TypeAlias = Callable[[int], Slot | None]
"""A slot by its number; None for one that can no longer be added to."""


def dated_stretches(window: Window) -> dict[str, list[Signal]]:
    """By location: each unbroken stretch of its three axes of acceleration, or else of one of rotation."""
    found = {}
    for location, kind in sorted(group_sensors(window.channels), key=lambda sensor: sensor[1] == "acc"):
        names = sensor_channels(location, kind)[: 3 if kind == "acc" else 1]
        if stretches := [each for each in _side_by_side(window, names) if is_dated(each.t0)]:
            found[location] = stretches
    return found


def _side_by_side(window: Window, channels: Sequence[str]) -> Iterator[Signal]:
    """Axes that came in streams of their own are put on the clock of the first."""
    lead, *others = map(window.stretches, channels)
    for stretch in lead if all(others) else ():
        nearest = (min(each, key=lambda other: abs(other.t0 - stretch.t0)) for each in others)
        axes = [
            other.values if (other.t0, len(other)) == (stretch.t0, len(stretch)) else other.at(stretch.times)
            for other in nearest
        ]
        yield Signal(np.hstack([stretch.values, *axes]), stretch.rate_hz, stretch.t0)


def count_samples(window: Window, stretches: dict[str, list[Signal]], open_slot: SlotOpener) -> None:
    """The sensors that count steps tell wear, since a worn wrist says nothing of a belt on the table."""
    watched = {
        analysis: sorted({split_channel(name).location for name in channels})
        for analysis, channels in window.watched.items()
    }
    with_acc = [location for location, each in stretches.items() if each[0].values.shape[1] == 3]
    choices = (watched.get(STEPS_FROM, []), watched.get(RISES_FROM, []), with_acc)
    witnesses = next(filter(None, (set(choice) & set(with_acc) for choice in choices)), set())
    repeated_s: dict[tuple[int, str], float] = {}
    for location, own in stretches.items():
        for number, part in (each for stretch in own for each in _by_slot(stretch)):
            if (slot := open_slot(number)) is None:
                continue
            repeats = _cover(slot, location, part, location in witnesses)
            repeated_s[number, location] = repeated_s.get((number, location), 0.0) + repeats
            slot.mode = slot.mode if window.mode == "auto" else window.mode
            for analysis, locations in watched.items():
                if locations:
                    seen = {location}.intersection(locations)
                    slot.watched[analysis] = sorted(seen.union(slot.watched.get(analysis, ())))
    for number in {number for number, _ in repeated_s}:
        if slot := open_slot(number):
            slot.repeated_s += max(seconds for (at, _), seconds in repeated_s.items() if at == number)


def _by_slot(stretch: Signal) -> Iterator[tuple[int, Signal]]:
    numbers = np.floor((stretch.times + 1e-5) / SLOT_S)  # a sample on an edge is the later slot's
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist()]
    for first, values in zip(edges, np.split(stretch.values, edges[1:]), strict=True):
        yield int(numbers[first]), Signal(values, stretch.rate_hz, stretch.time(first))


def _cover(slot: Slot, location: str, part: Signal, tells_wear: bool) -> float:
    """Enter the samples that are new. Returns for how many seconds an earlier recording has given them."""
    period = 1 / part.rate_hz
    times, known = part.times, slot.recorded.get(location)
    repeats = _within(times + period / 2, slot.earlier)
    new = ~repeats & ~_within(times + period / 2, (known.start, known.end) if known else None)
    if new.any():
        start, end = float(times[new][0]), float(times[new][-1]) + period
        known = known or Coverage(start, end, 0.0)
        seconds = known.seconds + float(new.sum()) * period
        slot.recorded[location] = Coverage(min(known.start, start), max(known.end, end), seconds)
        if tells_wear:
            slot.spreads[location] = spread_of(part.values[new], part.rate_hz, slot.spreads.get(location))
    return float(repeats.sum()) * period


def _within(times: np.ndarray, span: tuple[float, float] | None) -> np.ndarray:
    return (times >= span[0]) & (times < span[1]) if span else np.zeros(len(times), dtype=bool)


def count_finals(finals: Sequence[Event], open_slot: SlotOpener) -> None:
    """`finals` are in order of their start, and a bout comes with its contacts."""
    contacts = [event for event in finals if event.type == "foot_contact"]
    times = [contact.start for contact in contacts]

    def contacts_of(bout: Event) -> list[Event]:
        near = contacts[bisect.bisect_left(times, bout.start) : bisect.bisect_right(times, bout.end)]
        return [contact for contact in near if contact.window == bout.window]

    one_legged = (event for event in finals if event.type == "gait_bout" and _shows_one_leg(event))
    doubled = {contact.id for bout in one_legged for contact in contacts_of(bout)}
    for event in finals:
        slot = open_slot(slot_at(event.start)) if is_dated(event.start) else None
        if slot is None or (slot.earlier and slot.earlier[0] <= event.start < slot.earlier[1] - 1e-3):
            continue
        match event.type, event.data.get("kind"):
            case "foot_contact", _:
                slot.steps += 1 + (event.id in doubled)
                slot.inferred_steps += event.id in doubled
            case "gait_bout", _:
                slot.bouts.append(_bout(event, contacts_of(event)))
            case "activity", "stand_up":
                slot.stand_ups += 1
            case "activity", "turn":
                slot.turns.append(round((event.start + event.end) / 2, 2))
            case "window", _:
                analysis = event.data["analysis"]
                slot.failed_s[analysis] = slot.failed_s.get(analysis, 0.0) + event.end - event.start


def _shows_one_leg(bout: Event) -> bool:
    """A leg's gyroscope sees only its own contacts, and the other leg steps between each two of them."""
    data = bout.data
    one_sided = data["method"] == "gyro" and 0 in (data["left_steps"], data["right_steps"])
    return one_sided and data["steps"] > 1 and not DoubtfulFigures.of(data).covers("steps")


def _bout(event: Event, contacts: Sequence[Event]) -> WalkingBout:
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
    )
