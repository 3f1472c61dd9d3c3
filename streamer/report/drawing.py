"""Which results get a figure of their signals, and the replay that finds those signals again.

A stored recording repeats its windows exactly. So a figure shows the very samples that the analysis saw,
memory holds windows and never a recording, and recordings whose clocks overlap are not confused.
"""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar

from replay.recording import Recording
from streamer.core.window import Window
from streamer.pipeline import recordings
from streamer.presentation.figures import SignalPlotter
from streamer.presentation.results import MOST_FIGURES, Result
from streamer.presentation.section import Section
from streamer.report.session import FolderContents, StoredSubject
from streamer.settings.loading import Settings
from streamer.settings.stored import on_top_of
from streamer.storage.folder import product_version

T = TypeVar("T")
_Belongs = Callable[[Window, Result], bool]

_MOST_VALUES = 2_400_000  # 6.4 MB of the page
_SAME_S = 1e-3


def fair_share(queues: Sequence[Sequence[T]], most: int) -> list[T]:
    """The first of every queue, then the second of every queue, and so on up to `most`."""
    turns = itertools.chain.from_iterable(itertools.zip_longest(*queues))
    return [each for each in turns if each is not None][:most]


def stored_settings(recording: Recording) -> Settings:
    return on_top_of(recording.settings or {})


def draw_results(session: FolderContents) -> dict[StoredSubject, dict[str, list[Result]]]:
    """Every subject's results by analysis, the longest of them with figures."""
    results = {
        subject: {name: section.results(subject.of(name)) for name, section in session.sections.items()}
        for subject in session.subjects
    }
    line_seconds = 1.0
    for name, section in session.sections.items():
        longest = [sorted(own[name], key=lambda result: -result.seconds) for own in results.values()]
        for result in fair_share(longest, min(section.most_figures, MOST_FIGURES)):
            result.chosen = True
            line_seconds += section.lines * (result.seconds + 2 * section.margin_s)
    others = sorted({run["product_version"] for run in session.runs} - {product_version()})
    if others:
        session.warn(
            f"The results are those of Kinestream {', '.join(others)}. Thresholds and filtered signals in "
            f"the figures were computed again by {product_version()}, and may differ."
        )
    for subject, own in results.items():
        plotter = SignalPlotter(subject.origin, _MOST_VALUES / line_seconds)
        _draw_subject(session, subject, own, _is_its_window, plotter)
        # Other code may cut windows a little differently; then times must do, if they are unambiguous.
        if _on_one_clock(subject):
            _draw_subject(session, subject, own, _covers, plotter)
    return results


def _draw_subject(
    session: FolderContents,
    subject: StoredSubject,
    results: dict[str, list[Result]],
    belongs: _Belongs,
    plotter: SignalPlotter,
) -> None:
    for file, recording in subject.recordings.items():
        try:
            _draw_from(recording, session.sections, results, belongs, plotter)
        except (ValueError, OSError) as error:  # the other figures and the tables are still of use
            session.warn(f"{file} could not be drawn: {error}")


def _is_its_window(window: Window, result: Result) -> bool:
    closed = result.window.closed
    return window.id == closed.window and abs(window.end - closed.end) < _SAME_S


def _covers(window: Window, result: Result) -> bool:
    closed = result.window.closed
    shared_s = min(window.end, closed.end) - max(window.start, closed.start)
    return window.track == closed.data["track"] and shared_s > (closed.end - closed.start) / 2


def _on_one_clock(subject: StoredSubject) -> bool:
    went_back = any(gap.data["reason"] == "clock_reset" for gap in subject.of_type("gap"))
    return not went_back and all(a.end <= b.start for a, b in itertools.pairwise(subject.recordings.values()))


def _draw_from(
    recording: Recording,
    sections: dict[str, Section],
    results: dict[str, list[Result]],
    belongs: _Belongs,
    plotter: SignalPlotter,
) -> None:
    waiting = {
        name: [each for each in own if each.chosen and not each.figures] for name, own in results.items()
    }
    names = [name for name, own in waiting.items() if own and sections[name].draw]
    if not names:
        return
    carries = dict((recording.carry or {}).get("analyses", {}))
    before: dict[str, Window] = {}  # analysed again, for its carry, only if another window follows it
    settings = dataclasses.replace(stored_settings(recording), analysis=tuple(names))
    for closed in recordings.closed_windows(recording, settings):
        window, section = closed.window, sections.get(closed.window.analysis)
        if section is None or section.draw is None:  # it runs only for another analysis
            continue
        track = f"{window.analysis}/{window.track}"
        if track in before:
            carries[track] = closed.analysis.finalize(before.pop(track), carries.get(track))[1]
        for result in waiting[window.analysis]:
            if not result.figures and belongs(window, result):
                result.figures = section.draw(
                    result, window, closed.analysis.settings, carries.get(track), plotter
                )
        if section.needs_carry:
            before[track] = window
