"""Where the cycles of a muscle come from: contact markers, the gait analysis, or a wrist's movements."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple, TypeAlias

from algorithms.dynamos.walking import leg_walks
from algorithms.emg.cycles import cycles_between
from algorithms.sensors.channels import limb_locations, sensor_channels, side_of, split_channel
from streamer.core.window import Window
from streamer.presentation.doubt import DoubtfulFigures, largest

Span: TypeAlias = tuple[float, float]
Choice: TypeAlias = Literal["auto", "markers", "gait", "movement"]

_MARKERS = {"contact_left": "left", "contact_right": "right"}
_SIDES = {"L": "left", "R": "right"}

_LEG = re.compile(
    r"femor|tibial|gastroc|soleus|vastus|glute|hamstring|quad|calf|perone|fibular|semit|semim"
    r"|^(ta|so|sol|gm|gl|mg|lg|lgs|gas|rf|vl|vm|bf|st|lh|mh|pl|gmd|gmax|gmed|tfl)$"
)
_ARM = re.compile(
    r"bicep|tricep|delt|brachi|carpi|arm|trapez|pector|pronator|supinator"
    r"|^(bb|tb|bic|tri|br|ad|md|pd|ut|fcr|fcu|ecr|ecu|fds|edc)$"
)


class Source(NamedTuple):
    """`kind` is "markers", "gait" or "movement"; `side` is None for a sensor that names none."""

    kind: str
    side: str | None


def marker_side(label: str) -> str | None:
    """The foot that a contact marker names; None for any other marker."""
    return _MARKERS.get(label.strip().lower())


def emg_channels(channels: Collection[str]) -> list[str]:
    return sorted(name for name in channels if split_channel(name).kind == "emg")


def watched_channels(channels: Collection[str]) -> list[str]:
    """The shank gyroscopes, where they are needed to tell the swing of an arm from a task."""
    shanks = limb_locations(channels, "shank", "gyr") if limb_locations(channels, "wrist", "gyr") else []
    return [name for shank in shanks for name in sensor_channels(shank, "gyr")]


def cycles_by_source(window: Window, last_contacts: Mapping[Source, float]) -> dict[Source, list[Span]]:
    """The cycles of every source that shows in the window, in time order.

    `last_contacts` are those of earlier windows: across a seam, one of them begins this window's first cycle.
    """
    contacts: dict[Source, list[float]] = defaultdict(list)
    for marker in window.markers:
        if (side := marker_side(marker.label)) and marker.t is not None:
            contacts[Source("markers", side)].append(marker.t)
    # Contacts without a side are one leg's, except from the lower back, where they are both feet's.
    back = _by_back(window)
    for event in window.finals:
        if event.type == "foot_contact" and (event.data["side"] or not back):
            contacts[Source("gait", event.data["side"])].append(event.start)
    if window.cut_before:
        for source in contacts.keys() & last_contacts.keys():
            contacts[source].append(last_contacts[source])
    return {source: cycles_between(times) for source, times in contacts.items()} | _arm_cycles(window)


def _by_back(window: Window) -> bool:
    return any(event.type == "gait_bout" and event.data["method"] == "back" for event in window.finals)


def _arm_cycles(window: Window) -> dict[Source, list[Span]]:
    """The movements outside walks. In a window that a person chose, the arm's swings are among the finals."""
    movements = [event for event in window.finals if event.type == "movement"]
    shanks = [window.sensor(at, "gyr") for at in limb_locations(window.channels, "shank", "gyr") if movements]
    walks = [walk for shank in shanks if shank for walk in leg_walks(shank, "shank")]
    cycles: dict[Source, list[Span]] = defaultdict(list)
    for event in movements:
        if not any(start < event.end and event.start < end for start, end in walks):
            cycles[Source("movement", side_of(event.data["location"]))].append((event.start, event.end))
    return cycles


def clock_doubt_s(window: Window, channel: str, source: Source, during: Span) -> float | None:
    """Between an EMG channel and what cuts its cycles. Markers name no sensor, so they raise no doubt."""
    prefix = f"{source.side}_" if source.side else ""
    if source.kind == "movement":
        return window.clock_doubt_s([channel], sensor_channels(f"{prefix}wrist", "gyr"), during)
    if source.kind != "gait":
        return None
    places = ["lumbar"] if _by_back(window) else [f"{prefix}shank", f"{prefix}foot"]
    leg = [f"{at}_{kind}_x" for at in places for kind in ("gyr", "acc")]
    contacts = (DoubtfulFigures.of(event.data) for event in window.finals if event.type == "foot_contact")
    # A contact is in doubt as a whole if several sensors found it together.
    return largest(
        [window.clock_doubt_s([channel], leg, during), *(c.seconds for c in contacts if not c.fields)]
    )


def is_due(source: Source, window: Window) -> bool:
    """Whether this window is to take the source's cycles: automatic windows of different cues overlap."""
    return window.mode != "auto" or source.kind == (window.follows or "markers")


def sources_for(channel: str, channels: Collection[str], choice: Choice) -> list[Source]:
    """The sources that may cut this EMG channel, best first."""
    muscle, _, letter = split_channel(channel)
    both_sides = {split_channel(name).axis for name in channels} >= set(_SIDES)

    def sides(kind: str) -> tuple[str | None, ...]:
        if not letter:
            return "right", None, "left"
        # The legs are half a cycle apart, so a shank that names no side cannot serve both.
        return (_SIDES[letter],) if kind == "gait" and both_sides else (_SIDES[letter], None)

    kinds = _kinds_for(muscle.lower()) if choice == "auto" else (choice,)
    return [Source(kind, side) for kind in kinds for side in sides(kind)]


def _kinds_for(muscle: str) -> tuple[str, ...]:
    if _LEG.search(muscle):
        return "markers", "gait"
    return ("markers", "movement", "gait") if _ARM.search(muscle) else ("markers", "gait", "movement")
