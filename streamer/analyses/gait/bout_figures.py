"""A bout's figures in the report: those of its straight strides first, then those of all."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from algorithms.sensors.channels import SIDES
from streamer.analyses.gait.back_views import METHOD
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.markup import caption, element, queried, table
from streamer.presentation.results import Result
from streamer.presentation.words import counted, words


def bout_figures(result: Result) -> list[Element]:
    """The tables of left beside right."""
    data, straight = result.event.data, result.event.data.get("straight") or {}
    parts = [("All strides", data)]
    if straight.get("strides"):
        stair = "not down a stair" if data["method"] == METHOD else "no stair"  # the back sees no climb
        title = f"{counted(straight['strides'], 'straight stride')}: no turn, {stair}, not the first or last"
        parts.insert(0, (title, straight))
    doubtful = DoubtfulFigures.of(data)
    found = [each for title, figures in parts for each in _left_and_right(title, figures, doubtful)]
    told = caption("Symmetry is left less right, as a percentage of their mean; 0 is symmetric.")
    if not _has_sides(data):
        told = caption("The sides of these steps are unknown, so there is no left, right or symmetry.")
    if data["method"] == METHOD and data["speed_m_s"] is not None:
        told.text = (
            f"{told.text} The lower back tells how long strides are, but not how much their length varies."
        )
    return [*found, told] if found else []


def _has_values(aggregates: Mapping[str, Any]) -> bool:
    return any(value is not None for name, value in aggregates.items() if name != "count")


def _has_sides(figures: Mapping[str, Any]) -> bool:
    return any(_has_values(sides[side]) for sides in figures["metrics"].values() for side in SIDES)


def _left_and_right(title: str, figures: Mapping[str, Any], doubtful: DoubtfulFigures) -> list[Element]:
    known = {metric: sides for metric, sides in figures["metrics"].items() if _has_values(sides["all"])}
    if not known:
        return []
    sided = _has_sides(figures)
    parts = (*SIDES, "all") if sided else ("all",)
    columns = [(side, name) for side in parts for name in next(iter(known.values()))[side]]
    headings = ["", *("n" if name == "count" else name for _, name in columns), *["%"] * sided]
    rows = []
    for metric, sides in known.items():
        values = [sides[side][name] for side, name in columns]
        values += [figures["symmetry_percent"].get(metric)] * sided
        rows.append([words(metric), *(queried(value, doubtful.covers(metric)) for value in values)])
    groups = ["", *(words(side) for side, _ in columns), "Symmetry"] if sided else []
    return [element("h4", title), table(headings, rows, groups)]
