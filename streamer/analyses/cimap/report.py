"""CIMAP: principal activations, and for each muscle its clustered cycles and dendrograms."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

import numpy as np
from scipy.cluster.hierarchy import leaves_list

from algorithms.cimap import CimapSettings, Dendrogram, cluster_cycles
from streamer.analyses.cimap import tables
from streamer.core.events import Event
from streamer.presentation.colours import GREEN, GREY, INK, PALETTE, SIDE_COLOURS
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.figures import Panel, figure, side_by_side
from streamer.presentation.markup import RowLister, caption, doubt_note, element, fold, note, queried, table
from streamer.presentation.results import ChosenResults, Result, each_event
from streamer.presentation.rows import Row
from streamer.presentation.section import Section
from streamer.presentation.subject import SubjectResults
from streamer.presentation.traces import Trace, area, broken, line, packed
from streamer.presentation.words import counted, words

Sides: TypeAlias = Mapping[str, Mapping[str, Any]]  # the results of one muscle, by label

_CYCLE = "Cycle (%)"
_OTHERS = "In no significant cluster"
_OPENED = 2


def _by_muscle(event: Event) -> dict[str, Sides]:
    """The muscles that have cycles."""
    muscles: dict[str, dict[str, Any]] = defaultdict(dict)
    for label, side in event.data["muscles"].items():
        if side["cycles_used"]:
            muscles[side["muscle"]][label] = side
    return dict(muscles)


def _results(subject: SubjectResults) -> list[Result]:
    """Each muscle of the newest patterns."""
    latest = tables.latest_patterns(subject)
    found = [result for result in each_event(subject, "cimap") if result.event == latest]
    return [Result(each.event, each.window, name) for each in found for name in _by_muscle(each.event)]


def _body(results: ChosenResults, listed: RowLister) -> list[Element]:
    subject, drawn = listed.subject, [result.part for result in results]
    if (event := tables.latest_patterns(subject)) is None:
        return []
    labels, muscles = event.data["muscles"], _by_muscle(event)
    doubtful = DoubtfulFigures.of(event.data)
    skipped: Counter[str] = Counter()
    for each in subject.of_type("cimap"):
        skipped.update(
            {label: sum(side["cycles_skipped"].values()) for label, side in each.data["muscles"].items()}
        )
    rows = [
        [
            label,
            side["cycles_used"],
            side["cycles_always_on"] + side["cycles_always_off"],
            skipped[label],
            queried(sum(cluster["significant"] for cluster in side["clusters"]), doubtful.covers(label)),
            queried(_in_words(side["principal_activations_percent"]) or None, doubtful.covers(label))
            or f"none: {side['reason']}",
        ]
        for label, side in labels.items()
    ]
    headings = [
        "Muscle",
        "Cycles used",
        "Always on or off",
        "Without usable EMG",
        "Significant clusters",
        "Principal activations (% of cycle)",
    ]
    parts = [element("h3", "Muscle patterns"), table(headings, rows), *doubt_note(doubtful)]
    parts.append(caption("Cycles gather from window to window; this is the newest result."))
    if any(side["principal_activations_percent"] for side in labels.values()):
        parts.append(_principal(labels))
    for number, name in enumerate(drawn):
        sides = muscles[name]
        figures = [
            side_by_side([_cycles(label, side, _colours(sides)) for label, side in sides.items()]),
            *_clusters(sides),
        ]
        title = f"{name}: clusters" + " (doubtful)" * doubtful.covers(*sides)
        parts.append(fold(title, [*figures, *_dendrograms(sides, subject.settings)], number < _OPENED))
    if len(drawn) < len(muscles):
        parts.append(caption(f"To keep the page small, {len(drawn)} of {len(muscles)} muscles have figures."))
    return parts


def _in_words(intervals: Sequence[Sequence[float]]) -> str:
    return ", ".join(f"{onset:.1f}–{offset:.1f}" for onset, offset in intervals)


def _bars(name: str, bars: Sequence[Sequence[float]], colour: str, half_height: float) -> Trace:
    """Bars from (row, onset, offset)."""
    row, onset, offset = np.reshape(bars, (-1, 3)).T
    low, high = row - half_height, row + half_height
    x, y = broken(onset, onset, offset, offset), broken(low, high, high, low)
    return area(name, packed(x), packed(y), colour, 1.0)


def _principal(labels: Sides) -> Element:
    bars: dict[str, list[Sequence[float]]] = defaultdict(list)
    for row, side in enumerate(labels.values()):
        bars[side["side"] or ""] += [(row, *interval) for interval in side["principal_activations_percent"]]
    traces = [
        _bars(words(side or "active"), own, SIDE_COLOURS.get(side, GREEN), 0.3) for side, own in bars.items()
    ]
    axis = {"range": [len(labels) - 0.5, -0.5]}
    panel = Panel("Principal activations", "", traces, 26 * len(labels), axis, list(labels))
    return figure(_CYCLE, [panel], (0, 100))


def _colours(sides: Sides) -> dict[str, str]:
    """By code, for the clusters that are significant on either side; the same in all the muscle's figures."""
    codes = [each["code"] for side in sides.values() for each in side["clusters"] if each["significant"]]
    return dict(zip(dict.fromkeys(codes), itertools.cycle(PALETTE)))


def _cycles(label: str, side: Mapping[str, Any], colours: Mapping[str, str]) -> Element:
    """A row per cycle, cluster by cluster."""
    rank = {cluster["code"]: place for place, cluster in enumerate(side["clusters"])}
    significant = [cluster["code"] for cluster in side["clusters"] if cluster["significant"]]
    cycles = zip(side["codes"], side["activations_percent"], strict=True)
    bars: dict[str, list[Sequence[float]]] = defaultdict(list)
    for row, (code, cycle) in enumerate(sorted(cycles, key=lambda each: rank.get(each[0], len(rank))), 1):
        bars[code if code in significant else _OTHERS] += [(row, *interval) for interval in cycle]
    traces = [_bars(name, own, colours.get(name, GREY), 0.42) for name, own in bars.items()]
    axis = {"range": [side["cycles_used"] + 0.5, 0.5]}
    return figure(_CYCLE, [Panel(f"{label}: cycles by cluster", "cycle", traces, 200, axis)], (0, 100))


def _clusters(sides: Sides) -> list[Element]:
    rows = [
        [
            label,
            each["code"],
            each["modality"],
            each["cycles"],
            100 * each["share"],
            _in_words(each["prototype_percent"]),
        ]
        for label, side in sides.items()
        for each in side["clusters"]
        if each["significant"]
    ]
    headings = [
        "Muscle",
        "Significant cluster",
        "Activations",
        "Cycles",
        "Share (%)",
        "Prototype (% of cycle)",
    ]
    return [table(headings, rows)] if rows else []


def _dendrograms(sides: Sides, candidates: Sequence[CimapSettings]) -> Iterator[Element]:
    """Events hold no trees. They are grown again, and shown only if they give the event's clusters."""
    cycles = {
        label: [tuple(map(tuple, cycle)) for cycle in side["activations_percent"]]
        for label, side in sides.items()
    }
    for settings in candidates:
        again = cluster_cycles(cycles, settings)
        if all(list(again.muscles[label].codes) == side["codes"] for label, side in sides.items()):
            trees = [_tree(tree, _colours(sides)) for own in again.dendrograms.values() for tree in own]
            yield side_by_side(trees) if trees else caption("Too few cycles for a dendrogram.")
            return
    yield note("No dendrograms: the folder's settings do not repeat these clusters.")


def _tree(tree: Dendrogram, colours: Mapping[str, str]) -> Element:
    count, merges = len(tree.labels), tree.linkage
    place, height, cluster = (
        np.zeros(2 * count - 1),
        np.zeros(2 * count - 1),
        np.zeros(2 * count - 1, dtype=int),
    )
    place[leaves_list(merges)], height[count:], cluster[:count] = (
        np.arange(count) + 1,
        merges[:, 2],
        tree.labels,
    )
    children = merges[:, :2].astype(int)
    for node, (a, b) in enumerate(children.tolist(), count):
        place[node] = (place[a] + place[b]) / 2
        cluster[node] = cluster[a] if cluster[a] == cluster[b] else 0
    codes = (f"{tree.modality:02d}{number:04d}" for number in cluster[count:])
    names = np.array([code if code in colours else _OTHERS for code in codes])
    traces = []
    for name in sorted(set(names.tolist())):
        (a, b), top = children[names == name].T, height[count:][names == name]
        x, y = broken(place[a], place[a], place[b], place[b]), broken(height[a], top, top, height[b])
        traces.append(
            line(name, packed(x), packed(y), colours.get(name, GREY)) | {"showlegend": name in colours}
        )
    undone = merges[merges[:, 2] > tree.cut_height, 2]
    cut = (tree.cut_height + undone.min()) / 2 if len(undone) else tree.cut_height
    traces.append(
        line(f"Cut: {counted(int(tree.labels.max()), 'cluster')}", [0, count + 1], [cut] * 2, INK, 1, "dash")
    )
    title = f"Dendrogram of cycles with {counted(tree.modality, 'activation')}"
    return figure("Cycles, both sides together", [Panel(title, f"{words(tree.distance)} (%)", traces, 170)])


def _summary(subject: SubjectResults) -> Row:
    patterns = tables.latest_patterns(subject)
    return {"Muscle cycles": patterns.data["cycles_used"] if patterns else 0}


SECTION = Section(
    rank=4,
    results=_results,
    body=_body,
    tables=tables.TABLES,
    tabulated=["cimap"],
    summary=_summary,
    citations=[
        "Muscle patterns (CIMAP): Rosati et al., Biomed Signal Process Control 31:463, 2017; "
        "Dotti et al., EMBC 2021."
    ],
    most_figures=32,
)
