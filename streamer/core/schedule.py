"""The windows that the user asks for: whole, by markers, or given by hand. They hold for every analysis."""

import math
from collections import deque
from dataclasses import dataclass

from streamer.core.settings import WindowSettings

# How APDM's software words a hardware trigger.
_SYNONYMS = {"start": "external trigger start time", "stop": "external trigger stop time"}
_MAX_OPEN = 64


@dataclass(frozen=True)
class Edge:
    """The start or the stop of the span with this number."""

    t: float
    span: int
    opens: bool
    reason: str


class Schedule:
    """Turns the first sample and the markers into edges. `started` says that a start awaits its stop."""

    def __init__(self, settings: WindowSettings, started: bool = False) -> None:
        self._settings = settings
        self._spans = 0
        self._stops: deque[float] = deque(maxlen=_MAX_OPEN)
        self._first = -math.inf
        self._given: list[tuple[float, float]] = []
        self.origin: float | None = None
        self.started = False
        self.used = started
        self.edges: deque[Edge] = deque(maxlen=2 * max(len(settings.given), 4 * _MAX_OPEN))
        if started and settings.kind == "markers":
            self.mark(settings.start_label, -math.inf)

    def begin(self, first: float, origin: float | None) -> None:
        """The first sample lies at `first`. Given windows count from it, or from an earlier `origin`."""
        self.origin = first if origin is None else origin
        self._first = first
        self._given = [(self.origin + start, self.origin + end) for start, end in self._settings.spans()]
        for start, end in self._given:
            self._add(start, end, "given")
        # A start that came before any sample means the first one.
        for _ in range(len(self.edges)):
            edge = self.edges.popleft()
            if edge.t == -math.inf:
                after = 0.0 if edge.opens else self._settings.duration_s or -1.0
                edge = Edge(first + after, edge.span, edge.opens, edge.reason)
            self.edges.append(edge)

    def edges_from(self, t: float, mode: str) -> list[Edge]:
        """The edges for a track whose first sample lies at `t`."""
        if mode == "whole":
            return [Edge(self._first, 1, True, "whole")]
        over = {edge.span for edge in self.edges if not edge.opens and edge.t < t}
        return [edge for edge in self.edges if edge.span not in over]

    def may_hold(self, start: float, end: float) -> bool:
        """False if it is already certain that no window will hold this stretch."""
        return not self._given or any(start <= stop and end >= first for first, stop in self._given)

    def mark(self, label: str, t: float) -> list[Edge]:
        """The edges that a marker makes."""
        settings = self._settings
        if settings.kind != "markers":
            return []
        if self.started and _says(label, settings.stop_label):
            self.started = False
            self.edges.append(Edge(t, self._spans, False, "marker"))
            return [self.edges[-1]]
        if self.started or not _says(label, settings.start_label):
            return []
        self.used = True
        if settings.duration_s is None:
            self.started = True
            return self._add(t, None, "marker")
        stop = t + settings.duration_s
        if stop in self._stops or (len(self._stops) == _MAX_OPEN and self._stops[0] > t):
            return []  # the same start again, or a flood of them
        self._stops.append(stop)
        return self._add(t, stop, "marker")

    def _add(self, start: float, stop: float | None, reason: str) -> list[Edge]:
        self._spans += 1
        edges = [Edge(start, self._spans, True, reason)]
        if stop is not None:
            edges.append(Edge(stop, self._spans, False, "duration" if reason == "marker" else reason))
        self.edges += edges
        return edges


def _says(label: str, wanted: str) -> bool:
    label, wanted = label.strip().casefold(), wanted.strip().casefold()
    return label in (wanted, _SYNONYMS.get(wanted))
