"""The sections that the installed analyses bring to a report."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar
from xml.etree.ElementTree import Element

import numpy as np

from algorithms.dsp.signal import Signal
from replay.errors import InputError
from streamer.analyses import registry
from streamer.core.events import Event, plain
from streamer.core.hooks import Plot, ReportSection
from streamer.core.window import Window
from streamer.presentation.colours import INK, ORANGE, PALETTE
from streamer.presentation.figures import TIME, Panel, SignalPlotter, figure
from streamer.presentation.markup import RowLister, element
from streamer.presentation.results import ChosenResults, Result, folds
from streamer.presentation.rows import Row, cells, event_row
from streamer.presentation.section import Section, TableMaker
from streamer.presentation.sequences import OnDemand
from streamer.presentation.subject import SubjectResults
from streamer.presentation.traces import Trace, line, points, rounded
from streamer.presentation.words import counted, words
from streamer.settings.stored import on_top_of

T = TypeVar("T")

_PLUGIN_RANK, _PLUGIN_LINES = 100, 3


def installed_sections(warn: Callable[[str], None]) -> dict[str, Section]:
    """By analysis, in the page's order. What a plug-in's code raises goes to `warn`."""
    found = {}
    for name, analysis in registry.analyses().items():
        guard = _PluginGuard(name, warn)
        # A plug-in may be older than the hook, and have an attribute of its own by that name.
        if getattr(analysis.report_section, "__self__", None) is analysis:
            for section in guard(lambda: [analysis.report_section()]):  # noqa: B023 - called at once
                if isinstance(section, ReportSection):
                    found[name] = _from_plugin(section, guard)
                elif isinstance(section, Section):
                    found[name] = section
    return dict(sorted(found.items(), key=lambda item: item[1].rank))


def settings_of_runs(analysis: str, runs: Sequence[Mapping[str, Any]]) -> list[Any]:
    """One analysis' settings in each of a folder's runs, newest first."""
    found = []
    for run in reversed(runs):
        with contextlib.suppress(InputError):  # another version's
            found.append(on_top_of({analysis: run["settings"].get(analysis, {})}).of(analysis))
    return found


class _PluginGuard:
    """Runs a plug-in's code, so that its fault costs only its own table or figure."""

    def __init__(self, name: str, warn: Callable[[str], None]) -> None:
        self._name, self._warn = name, warn

    def __call__(self, make: Callable[[], list[T]]) -> list[T]:
        try:
            return make()
        except Exception as error:
            self._warn(f"A part of the report by {self._name} is left out: {type(error).__name__}: {error}")
            return []


def _from_plugin(own: ReportSection, guard: _PluginGuard) -> Section:
    def table(name: str) -> TableMaker:
        def rows(subject: SubjectResults) -> Iterator[Row]:
            def make() -> Iterator[Row]:
                return (cells(plain(row), [("subject", subject.name)]) for row in own.tables[name](events))

            # Rows are not kept, and half a table would pass for the whole: so it is tried first.
            events = _findings(subject)
            tried = guard(lambda: [sum(1 for _ in make())] if events else [])
            if tried:
                yield from make()

        return TableMaker(rows)

    def draw(
        result: Result, window: Window, settings: Any, carry: Any, plotter: SignalPlotter
    ) -> list[Element]:
        def make() -> list[Element]:
            plots = own.plots(window, list(result.window.finals), settings) if own.plots else ()
            span = plotter.range(window.start, window.end)
            panels = [Panel(plot.title, plot.unit, list(_traces(plot, span, plotter))) for plot in plots]
            return [figure(TIME, panels, span)] if panels else []

        return guard(make) or [element("p", "The plug-in draws nothing for this window.")]

    def results(subject: SubjectResults) -> Iterator[Result]:
        return (Result(window.closed, window) for window in subject.windows if window.finals and own.plots)

    def body(results: ChosenResults, listed: RowLister) -> list[Element]:
        def title(result: Result) -> str:
            closed, found = result.event, counted(len(result.window.finals), "event")
            return f"{words(closed.data['track'])}, {listed.subject.span(closed.start, closed.end)}: {found}"

        if not (events := _findings(listed.subject)):
            return []
        parts = [element("h3", str(own.title))]
        for name, maker in tables.items():
            parts += listed(maker.rows(listed.subject), folded=words(name))
        rows = OnDemand(event_row, events)
        return [*parts, *folds(results, title), *listed(rows, folded=f"List of {len(rows):,} events")]

    tables = {name: table(name) for name in own.tables}
    return Section(
        rank=_PLUGIN_RANK,
        results=results,
        body=body,
        tables=tables,
        citations=own.citations,
        draw=draw,
        lines=_PLUGIN_LINES,
    )


def _findings(subject: SubjectResults) -> Sequence[Event]:
    return subject.of_type(*(kind for kind in subject.types() if kind != "window"))


def _traces(plot: Plot, span: tuple[float, float], plotter: SignalPlotter) -> Iterator[Trace]:
    colours = itertools.cycle((INK, *PALETTE))
    for name, signal in plot.signals.items():
        for column in signal.values.reshape(len(signal), -1).T:
            yield plotter.curve(name, Signal(column, signal.rate_hz, signal.t0), next(colours), 1)
    for name, pairs in plot.points.items():
        times, values = np.reshape(pairs, (-1, 2)).T
        yield points(name, times - plotter.origin, values, next(colours), "circle")
    for name, level in plot.levels.items():
        yield line(name, span, rounded([level, level]), ORANGE, 1.5, "dash")
