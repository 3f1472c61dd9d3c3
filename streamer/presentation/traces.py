"""The lines, areas and points of a figure, as the data that the report's page.js draws."""

import base64
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from algorithms.dsp.signal import Floats

Trace: TypeAlias = dict[str, Any]  # as plotly has it, except that x and y may be packed


_UNKNOWN = 65535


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
