"""Where the cycles of a muscle come from: contact markers, the gait analysis, or a wrist's movements."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection
from typing import Literal, NamedTuple, TypeAlias

from algorithms.channels import side_of, split_channel
from algorithms.emg import cycles_between
from streamer.core.window import Window

Span: TypeAlias = tuple[float, float]
Choice: TypeAlias = Literal["auto", "markers", "gait", "movement"]

_MARKERS = {"contact_left": "left", "contact_right": "right"}
_SIDES = {"L": "left", "R": "right"}
_STEP_REACH_S = 0.5  # while someone walks, no moment is much further than this from a contact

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


def cycles_by_source(window: Window) -> dict[Source, list[Span]]:
    """The cycles of every source that shows in the window, in time order."""
    contacts: dict[Source, list[float]] = defaultdict(list)
    for marker in window.markers:
        if (side := marker_side(marker.label)) and marker.t is not None:
            contacts[Source("markers", side)].append(marker.t)
    for event in window.finals:
        if event.type == "foot_contact":
            contacts[Source("gait", side_of(event.data.get("side") or ""))].append(event.start)
    cycles = {source: cycles_between(times) for source, times in contacts.items()}

    steps = sorted(time for source, times in contacts.items() if source.kind == "gait" for time in times)
    for event in window.finals:
        if event.type == "movement" and event.data["typical"]:
            middle = (event.start + event.end) / 2
            is_arm_swing = bisect_left(steps, middle - _STEP_REACH_S) < bisect_left(
                steps, middle + _STEP_REACH_S
            )
            if not is_arm_swing:
                source = Source("movement", side_of(event.data["location"]))
                cycles.setdefault(source, []).append((event.start, event.end))
    return {source: sorted(spans) for source, spans in cycles.items()}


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
