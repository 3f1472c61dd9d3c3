"""A bout's figures in the report: those of its straight strides first, then those of all."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from algorithms.sensors.channels import SIDES
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.markup import caption, element, queried, table
from streamer.presentation.results import Result
from streamer.presentation.words import counted, words


def bout_figures(result: Result) -> list[Element]:
    """The tables of left beside right."""
    data, straight = result.event.data, result.event.data.get("straight") or {}
    parts = [("All strides", data)]
    if straight.get("strides"):
        title = f"{counted(straight['strides'], 'straight stride')}: no turn, no stair, not the first or last"
        parts.insert(0, (title, straight))
    doubtful = DoubtfulFigures.of(data)
    found = [each for title, figures in parts for each in _left_and_right(title, figures, doubtful)]
    told = caption("Symmetry is left less right, as a percentage of their mean; 0 is symmetric.")
    return [*found, told] if found else []


def _left_and_right(title: str, figures: Mapping[str, Any], doubtful: DoubtfulFigures) -> list[Element]:
    known = {
        metric: sides
        for metric, sides in figures["metrics"].items()
        if any(value is not None for name, value in sides["all"].items() if name != "count")
    }
    if not known:
        return []
    columns = [(side, name) for side in (*SIDES, "all") for name in next(iter(known.values()))[side]]
    headings = ["", *("n" if name == "count" else name for _, name in columns), "%"]
    rows = []
    for metric, sides in known.items():
        values = *(sides[side][name] for side, name in columns), figures["symmetry_percent"].get(metric)
        rows.append([words(metric), *(queried(value, doubtful.covers(metric)) for value in values)])
    return [
        element("h4", title),
        table(headings, rows, ["", *(words(side) for side, _ in columns), "Symmetry"]),
    ]
