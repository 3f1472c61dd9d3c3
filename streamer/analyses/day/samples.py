"""A window's samples, entered into the diary's slots: when there were any, and what they could show."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from algorithms.daily.wear import SLOT_S, spread_of
from algorithms.dsp.signal import Signal
from algorithms.sensors.channels import group_sensors, sensor_channels
from streamer.analyses.day.coverage import Span, length, shared
from streamer.analyses.day.diary import RISES_FROM, Slot, SlotOpener, Watch, slot_at
from streamer.core.window import Window
from streamer.presentation.words import is_dated

Samples: TypeAlias = Mapping[tuple[str, str], Sequence[Signal]]
"""By location and kind: the unbroken stretches of a sensor's three axes."""

_ON_EDGE_S = 1e-5  # a sample on an edge is the later slot's
_LEAST_REPEAT_S = 0.5  # two recordings may place their common edge a little apart


def dated_samples(window: Window) -> Samples:
    """Those that were measured, and whose times are dates."""
    found = {}
    for sensor in group_sensors(window.channels):
        channels = sensor_channels(*sensor)
        holes = {hole for channel in channels for hole in window.unmeasured(channel)}
        dated = (stretch for stretch in _side_by_side(window, channels) if is_dated(stretch.t0))
        if stretches := [part for stretch in dated for part in _outside(stretch, holes)]:
            found[sensor] = stretches
    return found


def span_of(stretch: Signal) -> Span:
    return stretch.t0, stretch.time(len(stretch))


def _side_by_side(window: Window, channels: Sequence[str]) -> Iterator[Signal]:
    """Axes that came in streams of their own are put on the clock of the first."""
    lead, *others = map(window.stretches, channels)
    for stretch in lead if all(others) else ():
        nearest = (min(each, key=lambda other: abs(other.t0 - stretch.t0)) for each in others)
        axes = [
            other.values if (other.t0, len(other)) == (stretch.t0, len(stretch)) else other.at(stretch.times)
            for other in nearest
        ]
        columns = np.array([axis[:, 0] for axis in (stretch.values, *axes)])
        yield Signal(columns.T, stretch.rate_hz, stretch.t0)


def _runs(stretch: Signal, labels: np.ndarray) -> Iterator[tuple[int, Signal]]:
    """Each run of samples with one label."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist()]
    for first, values in zip(edges, np.split(stretch.values, edges[1:]), strict=True):
        yield int(labels[first]), Signal(values, stretch.rate_hz, stretch.time(first))


def _outside(stretch: Signal, holes: set[Span]) -> Iterator[Signal]:
    if not holes:
        return iter([stretch])
    missing, times, half_s = np.zeros(len(stretch), dtype=bool), stretch.times, 0.5 / stretch.rate_hz
    for start, end in holes:
        missing |= (times > start - half_s) & (times < end + half_s)
    return (part for is_missing, part in _runs(stretch, missing) if not is_missing)


def _by_slot(stretch: Signal) -> Iterator[tuple[int, Signal]]:
    first, last = slot_at(stretch.t0 + _ON_EDGE_S), slot_at(stretch.end + _ON_EDGE_S)
    if first == last:
        return iter([(first, stretch)])
    return _runs(stretch, np.floor((stretch.times + _ON_EDGE_S) / SLOT_S))


def count_samples(window: Window, samples: Samples, open_slot: SlotOpener) -> None:
    by_slot: dict[int, dict[tuple[str, str], list[Signal]]] = defaultdict(lambda: defaultdict(list))
    for sensor, stretches in samples.items():
        for stretch in stretches:
            for number, part in _by_slot(stretch):
                by_slot[number][sensor].append(part)
    needs = {analysis: _needs(analysis, names) for analysis, names in window.watched.items() if names}
    for number, own in sorted(by_slot.items()):
        if (slot := open_slot(number)) is None:
            continue
        slot.mode = slot.mode if window.mode == "auto" else window.mode
        slot.recorded.add(span_of(part) for parts in own.values() for part in parts)
        watches = {analysis: slot.watches.setdefault(analysis, Watch()) for analysis in needs}
        repeated_s = max([0.0, *(_watch(watches[name], needs[name], own) for name in needs)])
        slot.repeated_s += repeated_s if repeated_s >= _LEAST_REPEAT_S else 0.0
        _add_spreads(slot, own, {location for each in needs.values() for location in each})


def _needs(analysis: str, watched: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """By location, the kinds of sensor without which an analysis sees nothing there."""
    sensors = group_sensors(watched)
    if analysis == RISES_FROM:
        return {at: ("acc", "gyr") for at, _ in sensors}
    return {at: ("gyr",) if at != "lumbar" and (at, "gyr") in sensors else ("acc",) for at, _ in sensors}


def _watch(watch: Watch, needs: Mapping[str, Sequence[str]], samples: Samples) -> float:
    """Returns for how many of these seconds an earlier recording has given the analysis samples."""
    seen: list[Span] = []
    for location, kinds in needs.items():
        sensors = [samples.get((location, kind), ()) for kind in kinds]
        seen += functools.reduce(shared, ([span_of(part) for part in parts] for parts in sensors))
        if location not in watch.locations and all(any(map(_changes, parts)) for parts in sensors):
            watch.locations = sorted([*watch.locations, location])
    watch.covered.add(seen)
    return length(shared(seen, watch.earlier))


def _changes(part: Signal) -> bool:
    return bool((part.values != part.values[0]).any())


def _add_spreads(slot: Slot, samples: Samples, counting: set[str]) -> None:
    """The sensors that count tell wear, since a worn wrist says nothing of a belt on the table."""
    with_acc = {location for location, kind in samples if kind == "acc"}
    for location in sorted(with_acc & counting or with_acc):
        for part in samples[location, "acc"]:
            spread = spread_of(part.values, part.rate_hz, slot.spreads.get(location))
            # Samples that come twice make no more of an hour known.
            slot.spreads[location] = spread._replace(seconds=min(spread.seconds, slot.recorded.seconds))
