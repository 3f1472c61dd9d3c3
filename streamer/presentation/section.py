"""An analysis' part of the report, with all the means that our own analyses have.

A plug-in's smaller `ReportSection` becomes one of these too.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from streamer.core.window import Window
from streamer.presentation.figures import SignalPlotter
from streamer.presentation.markup import RowLister
from streamer.presentation.results import MOST_FIGURES, ChosenResults, Result
from streamer.presentation.rows import Row
from streamer.presentation.subject import SubjectResults


class TableMaker(NamedTuple):
    """A table's `columns` are there even without a row, so that a script which reads it need not check.

    So are the `last` ones, which follow all others but those about clocks.
    """

    rows: Callable[[SubjectResults], Iterable[Row]]
    columns: Sequence[str] = ()
    last: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """The part of an analysis that sums up the others by local date. It opens the report.

    Such an analysis gets all of its events, whatever dates were asked for, and chooses among them itself.
    `opening` may ask for the subject's results of any other analysis, by its name. `style` is its CSS.
    """

    timezone: Callable[[SubjectResults], str | None]  # that of its newest totals
    default_timezone: Callable[[SubjectResults], str | None]  # for a subject without totals and facts
    dates: Callable[[SubjectResults], list[date]]  # those that have totals, in order
    opening: Callable[[RowLister, Callable[[str], SubjectResults]], list[Element]]
    style: str


@dataclass(frozen=True, kw_only=True)
class Section:
    """The report asks for a subject's `results`, has `draw` show a few, and asks for a `body` with those.

    `draw` takes a result, its window, the analysis' settings and the carry that the window began with. It
    draws up to `lines` signals, from `margin_s` before the result to as long after it.
    """

    rank: int  # its place on the page
    results: Callable[[SubjectResults], Iterable[Result]] = lambda subject: ()
    body: Callable[[ChosenResults, RowLister], list[Element]] = lambda results, listed: []
    tables: Mapping[str, TableMaker]
    tabulated: Sequence[str] = ()  # the event types that these tables hold; others get `events_TYPE`
    summary: Callable[[SubjectResults], Row] = lambda subject: {}  # its columns in the page's first table
    citations: Sequence[str] = ()
    draw: Callable[[Result, Window, Any, Any, SignalPlotter], list[Element]] | None = None
    lines: int = 0
    margin_s: float = 0.0
    needs_carry: bool = False
    most_figures: int = MOST_FIGURES
    calendar: Calendar | None = None
