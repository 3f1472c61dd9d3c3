"""The windows that the user asks for: whole, by markers, or given by hand. They hold for every analysis."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from streamer.core.settings import WindowSettings

# How APDM's software words a hardware trigger, and how an `end` in the middle of a file is played.
_SYNONYMS = {"start": "external trigger start time", "stop": "external trigger stop time", "end": "stop"}
_MAX_OPEN = 64


@dataclass(frozen=True)
class Edge:
    """The start or the stop of the span with this number."""

    t: float
    span: int
    opens: bool
    reason: str


class Schedule:
    """Turns the first sample and the markers into edges. `started` says that a start awaits its stop.

    `earlier` is what the last recording of the same session left `unspent`.
    """

    def __init__(self, settings: WindowSettings, earlier: Mapping[str, Any]) -> None:
        self._settings = settings
        self._earlier = earlier
        self._spans = self._open_span = 0
        self._stops: deque[float] = deque(maxlen=_MAX_OPEN)
        self._origin: float | None = earlier.get("origin")
        self._first = self._started_at = self._spare_start = self._spare_stop = -math.inf
        self._given: list[tuple[float, float]] = []
        self._edges: deque[Edge] = deque(maxlen=2 * max(len(settings.given), 4 * _MAX_OPEN))
        self.started = False
        self.used = bool(earlier.get("used"))
        if earlier.get("started"):
            self.mark(settings.start_label, -math.inf)

    def begin(self, first: float, goes_on: bool) -> None:
        """The first sample lies at `first`, on the axis of the earlier recording if it `goes_on`."""
        self._first = first
        self._origin = origin = self._origin if goes_on and self._origin is not None else first
        self._given = [(origin + start, origin + end) for start, end in self._settings.spans()]
        for _ in range(len(self._edges)):  # an edge from before all samples lies at the first
            edge = self._edges.popleft()
            self._edges.append(replace(edge, t=first - (not edge.opens)) if edge.t == -math.inf else edge)
        for start, stop in self._given:
            self._add(start, stop, "given")
        for start, stop in self._earlier.get("spans", ()) if goes_on else ():
            self._add(start, stop, "marker")

    def unspent(self, now: float, moved_s: float = 0.0) -> dict[str, Any]:
        """What a recording that goes on from `now` must know, in JSON's types, if its axis has so moved."""
        starts = {edge.span: edge.t for edge in self._edges if edge.opens and edge.reason == "marker"}
        spans = [
            [starts[e.span], e.t]
            for e in self._edges
            if not e.opens and e.t > now and starts.get(e.span, -math.inf) > -math.inf
        ]
        earlier = self._earlier.get("spans", []) if self._first == -math.inf else []
        origin = None if self._origin is None else self._origin + moved_s
        spans = [[start + moved_s, stop + moved_s] for start, stop in earlier + spans]
        return {"origin": origin, "used": self.used, "started": self.started, "spans": spans}

    def edges_from(self, t: float, mode: str) -> list[Edge]:
        """The edges for a track whose first sample lies at `t`."""
        if mode == "whole":
            return [Edge(self._first, 1, True, "whole")]
        over = {edge.span for edge in self._edges if not edge.opens and edge.t < t}
        return [edge for edge in self._edges if edge.span not in over]

    def may_hold(self, start: float, end: float) -> bool:
        """False if it is already certain that no window will hold this stretch."""
        return not self._given or any(start <= stop and end >= first for first, stop in self._given)

    def mark(self, label: str, t: float) -> list[Edge]:
        """The edges that a marker makes. A start and a stop that came out of order are put back in it."""
        settings = self._settings
        starts, stops = _says(label, settings.start_label), _says(label, settings.stop_label)
        if settings.kind != "markers":
            return []
        if stops and self.started and t >= self._started_at:
            self.started = False
            self._edges.append(edge := Edge(t, self._open_span, False, "marker"))
            return [edge, *(self._start(self._spare_start) if self._spare_start > t else ())]
        if starts and not self.started:
            edges = self._start(t)
            return edges + (
                self.mark(settings.stop_label, self._spare_stop)
                if self._spare_stop > t and self.started
                else []
            )
        if starts:
            self._spare_start = t
        elif stops:
            self._spare_stop = t
        return []

    def _start(self, t: float) -> list[Edge]:
        self.used, duration_s = True, self._settings.duration_s
        if duration_s is None:
            self.started, self._started_at, self._open_span = True, t, self._spans + 1
            return self._add(t, None, "marker")
        stop = t + duration_s
        if stop in self._stops or (len(self._stops) == _MAX_OPEN and self._stops[0] > t):
            return []  # the same start again, or a flood of them
        self._stops.append(stop)
        return self._add(t, stop, "marker")

    def _add(self, start: float, stop: float | None, reason: str) -> list[Edge]:
        self._spans += 1
        edges = [Edge(start, self._spans, True, reason)]
        if stop is not None:
            by_duration = reason == "marker" and self._settings.duration_s
            edges.append(Edge(stop, self._spans, False, "duration" if by_duration else reason))
        self._edges += edges
        return edges


def _says(label: str, wanted: str) -> bool:
    label, wanted = label.strip().casefold(), wanted.strip().casefold()
    return label in (wanted, _SYNONYMS.get(wanted))
