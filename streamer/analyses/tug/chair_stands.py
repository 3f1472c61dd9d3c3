"""A series of chair stands as a finding. A score is null where missing samples may hide a rise."""

import math
from dataclasses import replace

from algorithms.tug.body import Body
from algorithms.tug.chair_stands import MAX_PAUSE_S, MIN_RISES
from algorithms.tug.results import ChairStands
from streamer.core.findings import Finding
from streamer.core.window import Window

_REACH_S = (
    MAX_PAUSE_S + 2.0
)  # a pause and a transfer: so far from a series, a rise would have been part of it
_LONGEST_S = 60.0  # of a test
_AT_REST_S = 0.2
_MAX_LOST_S = 0.1


def may_begin_earlier(window: Window, body: Body) -> bool:
    """Whether a series may have begun before the first sample.

    A thigh sees only single transfers of a series whose start it missed, which only a cut can cause.
    """
    if window.cut_before:
        return any(
            body.time(move.start) < window.start for seen in body.detections for move in seen.transfers
        )
    firsts = (moves[0].start for seen in body.detections for moves in seen.chair_stands)
    return any(body.time(first) < body.t0 + _REACH_S for first in firsts)


def series_finding(
    window: Window, body: Body, series: ChairStands, first: float, gap_at: float | None
) -> Finding | None:
    """The rises after `first`. None if they are too few, or if the next window will see more of them.

    `gap_at` is where a gap last closed a window.
    """
    last = body.time(body.length - 1)
    rises = tuple(rise for rise in series.rises if rise[2] > first)
    if len(rises) < MIN_RISES or (window.cut_after and series.until > last - _REACH_S):
        return None
    channel = f"{series.location}_acc_x"
    resumed = gap_at is not None and gap_at < series.start < min(body.t0 + _REACH_S, gap_at + _LONGEST_S)
    unseen: dict[str, float] = {}  # each doubt, and the time from which it may hide a rise
    if resumed or len(rises) < len(series.rises) or series.start < body.t0 + _AT_REST_S:
        unseen["The series may have begun before the samples or the window did."] = -math.inf
    for start, end in window.bridged(channel):
        if end - start > _MAX_LOST_S and start < series.until + _REACH_S and end > series.start - _REACH_S:
            unseen.setdefault("Samples were lost during the series or next to it.", start)
    if series.until > last - (_REACH_S if window.reason == "gap" else _AT_REST_S):
        unseen["The series may have gone on after the samples or the window ended."] = series.until

    series, sure_until = replace(series, rises=rises), min(unseen.values(), default=math.inf)
    five_s = series.five_times_s
    data = {
        "count": len(rises),
        "total_s": series.end - series.start,
        "rises_s": [end - start for start, _, end in rises],
        "starts_s": [start - series.start for start, _, _ in rises],
        "five_times_s": five_s if five_s and series.start + five_s <= sure_until else None,
        "in_30_s": series.in_30_s if series.start + 30 <= sure_until else None,
        "location": series.location,
        "doubts": list(unseen),
    }
    return Finding("chair_stands", series.start, series.end, data)
