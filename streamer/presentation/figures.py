"""Figures as the data that the report's page.js draws, with signals thinned and packed."""

import base64
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from algorithms.dsp.envelope import thinned
from algorithms.dsp.signal import Floats, Signal
from streamer.presentation.markup import element
from streamer.presentation.plotly_page import script_json

Trace: TypeAlias = dict[str, Any]  # as plotly has it, except that x and y may be packed

# Okabe and Ito's colours, which colour-blind readers tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY, AMBER = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
PALETTE = (GREEN, PURPLE, AMBER, SKY, BLUE, ORANGE)  # the sides' colours last
INK, GREY = "#1c2530", "#a3acb8"
SIDE_COLOURS = {"left": BLUE, "right": ORANGE}
TIME = "Time (s)"

_UNKNOWN = 65535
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
) -> Element:
    """Panels above each other on one x axis. `phases` are named stretches, shaded across all of them."""
    data = {"x": x_title, "range": x_range, "phases": phases, "panels": [asdict(panel) for panel in panels]}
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


def packed(values: ArrayLike) -> dict[str, Any]:
    """Values as 16-bit steps from their lowest to their highest, in base64. NaN stays NaN."""
    values = np.asarray(values, dtype=float).ravel()
    known = np.isfinite(values)
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    step = (high - low) / (_UNKNOWN - 1) or 1.0
    steps = np.where(known, np.rint((values - low) / step), _UNKNOWN).astype("<u2")
    return {"low": low, "step": step, "steps": base64.b64encode(steps.tobytes()).decode()}


def rounded(values: ArrayLike) -> list[float | None]:
    """For the few values that are not worth packing, or that need more than 16 bits."""
    flat = np.asarray(values, dtype=float).ravel().tolist()
    return [round(value, 3) if math.isfinite(value) else None for value in flat]


def broken(*corners: ArrayLike) -> Floats:
    """One coordinate of many separate lines, given corner by corner, with NaN between the lines."""
    return np.column_stack(np.broadcast_arrays(*corners, np.nan)).ravel()


def line(name: str, x: Any, y: Any, colour: str, width: float = 1.2, dash: str = "solid") -> Trace:
    style = {"color": colour, "width": width, "dash": dash}
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": style}


def area(name: str, x: Any, y: Any, colour: str, opacity: float = 0.25) -> Trace:
    filled = {"fill": "toself", "fillcolor": colour, "opacity": opacity, "hoverinfo": "skip"}
    return line(name, x, y, colour, width=0) | filled


def points(name: str, x: ArrayLike, y: ArrayLike, colour: str, symbol: str) -> Trace:
    style = {"color": colour, "symbol": symbol, "size": 9}
    return {"name": name, "x": rounded(x), "y": rounded(y), "mode": "markers", "marker": style}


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
