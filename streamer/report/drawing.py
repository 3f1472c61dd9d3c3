"""The replay that finds the signals of the chosen results again.

A stored recording repeats its windows exactly. So a figure shows the very samples that the analysis saw,
memory holds windows and never a recording, and recordings whose clocks overlap are not confused. Of a
subject who spans days, only recordings that hold a chosen result are replayed, and of a file only the minutes
around each.
"""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from replay.recording import Recording
from streamer.core.window import Window
from streamer.pipeline import recordings
from streamer.presentation.figures import SignalPlotter
from streamer.presentation.local_time import DAY_S
from streamer.presentation.results import MOST_FIGURES, ChosenResults, Result
from streamer.presentation.section import Section
from streamer.report.choosing import choose
from streamer.report.recordings import RecordingSummary, excerpt, is_from_a_file, stored_settings
from streamer.report.session import FolderContents, StoredSubject
from streamer.storage.folder import product_version

_MOST_VALUES = 2_400_000  # 6.4 MB of the page
_SAME_S = 1e-3
_BEFORE_S, _AFTER_S = 300.0, 60.0  # around a window: for the detectors to settle, and for it to close


class _Wanted(NamedTuple):
    analysis: str
    result: Result


def draw_results(session: FolderContents) -> dict[StoredSubject, dict[str, ChosenResults]]:
    """Every subject's chosen results by analysis, with their figures."""
    results: dict[StoredSubject, dict[str, ChosenResults]] = {subject: {} for subject in session.subjects}
    line_seconds = 1.0
    for name, section in session.sections.items():
        chosen = choose(session.subjects, name, section, min(section.most_figures, MOST_FIGURES))
        for subject, own in chosen.items():
            results[subject][name] = own
            line_seconds += sum(section.lines * (result.seconds + 2 * section.margin_s) for result in own)
    others = sorted({run["product_version"] for run in session.runs} - {product_version()})
    if others:
        session.warn(
            f"The results are those of Kinestream {', '.join(others)}. Thresholds and filtered signals in "
            f"the figures were computed again by {product_version()}, and may differ."
        )
    for subject, by_analysis in results.items():
        plotter = SignalPlotter(subject.origin, _MOST_VALUES / line_seconds)
        _draw_subject(session, subject, by_analysis, plotter)
    return results


def _draw_subject(
    session: FolderContents,
    subject: StoredSubject,
    results: Mapping[str, ChosenResults],
    plotter: SignalPlotter,
) -> None:
    wanted = [
        _Wanted(name, each) for name, own in results.items() if session.sections[name].draw for each in own
    ]
    resets = [gap.start for gap in subject.of_type("gap") if gap.data["reason"] == "clock_reset"]
    for file, stored in subject.recordings.items():
        went_back = stored.end < stored.start or any(stored.overlaps(t - DAY_S, t + DAY_S) for t in resets)
        here = [
            each for each in wanted if not subject.spans_days or _may_hold(stored, each.result, went_back)
        ]
        if not here:
            continue
        rivals = (other for other in subject.recordings.values() if other is not stored)
        on_one_clock = not went_back and all(o.end <= stored.start or stored.end <= o.start for o in rivals)
        try:
            for recording, inside in _stretches(stored, here, subject.spans_days and on_one_clock):
                found = _draw_from(recording, session.sections, inside, on_one_clock, plotter)
                wanted = [each for each in wanted if each not in found]
        except (ValueError, OSError) as error:  # the other figures and the tables are still of use
            session.warn(f"{file} could not be drawn: {error}")


def _may_hold(stored: RecordingSummary, result: Result, went_back: bool) -> bool:
    """The first and the last time of a recording whose clock went back say little of those between."""
    closed, slack_s = result.window.closed, DAY_S * went_back
    return stored.end < stored.start or stored.overlaps(closed.start - slack_s, closed.end + slack_s)


def _stretches(
    stored: RecordingSummary, wanted: list[_Wanted], may_skip: bool
) -> Iterator[tuple[Recording, list[_Wanted]]]:
    """What to replay for these results. Windows that are not automatic count from the first sample."""
    recording = stored.open()
    if not (may_skip and stored_settings(recording).windows.kind == "auto" and is_from_a_file(stored.path)):
        yield recording, wanted
        return
    groups: list[tuple[float, float, list[_Wanted]]] = []
    for each in sorted(wanted, key=lambda each: each.result.window.since):
        window = each.result.window
        start, end, inside = window.since - _BEFORE_S, window.closed.end + _AFTER_S, [each]
        if groups and start <= groups[-1][1]:
            start, until, earlier = groups.pop()
            end, inside = max(end, until), [*earlier, each]
        groups.append((start, end, inside))
    for start, end, inside in groups:
        if stretch := excerpt(stored.path, recording, start, end):
            yield stretch, inside


def _is_its_window(window: Window, result: Result) -> bool:
    closed = result.window.closed
    return window.id == closed.window and abs(window.end - closed.end) < _SAME_S


def _covers(window: Window, result: Result) -> bool:
    """Whether it holds most of the result's window, and most of the result."""
    return window.track == result.window.closed.data["track"] and all(
        min(window.end, event.end) - max(window.start, event.start) > (event.end - event.start) / 2
        for event in (result.window.closed, result.event)
    )


def _draw_from(
    recording: Recording,
    sections: Mapping[str, Section],
    wanted: list[_Wanted],
    on_one_clock: bool,
    plotter: SignalPlotter,
) -> list[_Wanted]:
    """Returns those whose very windows were found.

    Other code, or a replay that begins later, may cut windows a little differently. Then times must do, if
    they are `on_one_clock` and so unambiguous.
    """
    found: list[_Wanted] = []
    carries = dict((recording.carry or {}).get("analyses", {}))
    before: dict[str, Window] = {}  # analysed again, for its carry, only if another window follows it
    names = tuple(dict.fromkeys(each.analysis for each in wanted))
    settings = dataclasses.replace(stored_settings(recording), analysis=names)
    for closed in recordings.closed_windows(recording, settings):
        window, section = closed.window, sections.get(closed.window.analysis)
        if section is None or section.draw is None:  # it runs only for another analysis
            continue
        track = f"{window.analysis}/{window.track}"
        if track in before:
            carries[track] = closed.analysis.finalize(before.pop(track), carries.get(track))[1]
        for each in wanted:
            if each.analysis != window.analysis or each in found:
                continue
            result, exact = each.result, _is_its_window(window, each.result)
            if exact or (on_one_clock and not result.figures and _covers(window, result)):
                result.figures = section.draw(
                    result, window, closed.analysis.settings, carries.get(track), plotter
                )
                found += [each] * exact
        if len(found) == len(wanted):
            break
        if section.needs_carry:
            before[track] = window
    return found
