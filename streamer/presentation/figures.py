"""Figures: panels of traces on one axis, with signals thinned to keep the page small."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from algorithms.dsp.envelope import thinned
from algorithms.dsp.signal import Signal
from streamer.presentation.markup import element
from streamer.presentation.plotly_page import script_json
from streamer.presentation.traces import Trace, line, packed

TIME = "Time (s)"

_PANEL_TITLE_PX, _FRAME_PX = 26, 96  # as in page.js


@dataclass(frozen=True)
class Panel:
    """`axis` holds settings of plotly's y axis; `rows` name the places 0, 1, ... on it."""

    title: str
    unit: str
    traces: Sequence[Trace]
    height: int = 130
    axis: dict[str, Any] = field(default_factory=dict)
    rows: Sequence[str] = ()


def figure(
    x_title: str,
    panels: Sequence[Panel],
    x_range: tuple[float, float] | None = None,
    phases: Sequence[tuple[str, float, float]] = (),
    layout: dict[str, Any] | None = None,
) -> Element:
    """Panels above each other on one x axis. `phases` are named stretches, shaded across all of them.

    An axis of `TIME` shows the clock where the page does. `layout` holds further settings of plotly's.
    """
    data: dict[str, Any] = {"x": x_title, "range": x_range, "phases": phases}
    data |= {"panels": [asdict(panel) for panel in panels], "timed": x_title == TIME, "layout": layout or {}}
    height = _FRAME_PX + sum(panel.height + _PANEL_TITLE_PX for panel in panels) + 40 * bool(phases)
    return element(
        "div",
        element("script", script_json(data), type="application/json"),
        class_="figure",
        style=f"height:{height}px",
        role="img",
        **{"aria-label": "; ".join(panel.title for panel in panels)},
    )


def side_by_side(figures: Sequence[Element]) -> Element:
    return element("div", *figures, class_="abreast")


@dataclass(frozen=True)
class SignalPlotter:
    """Draws signals in seconds from `origin`, with at most `rate_hz` values a second."""

    origin: float
    rate_hz: float

    def curve(self, name: str, signal: Signal, colour: str, width: float = 1.2) -> Trace:
        """A faster signal keeps the lowest and highest value of each short stretch, so no peak is lost."""
        if signal.rate_hz > self.rate_hz:
            signal = thinned(signal, min(math.ceil(2 * signal.rate_hz / self.rate_hz), len(signal)))
        x = {"first": signal.t0 - self.origin, "step": 1 / signal.rate_hz}
        return line(name, x, packed(signal.values), colour, width)

    def range(self, start: float, end: float) -> tuple[float, float]:
        return start - self.origin, end - self.origin
