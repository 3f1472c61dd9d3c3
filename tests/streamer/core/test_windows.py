"""Windows and the ledger, on real drinking."""

import numpy as np
import pytest

from replay import Chunk, Marker
from streamer import Pipeline, load_settings
from streamer.core.live_stage import IDLE, SILENCE
from tests.support.items import assert_settled, by_id, columns, cut, load, of, rows, run, spans

ONLY = "analysis=movement"


@pytest.fixture(scope="module")
def drinking(data):
    return rows(load(data / "drinking" / "drinking_1.h5"), 0, 12_000, t0=0.0)


def closed(events):
    return [
        (round(event.start, 2), round(event.end, 2), event.data["reason"])
        for event in of(events, "window")
        if event.data["state"] == "closed"
    ]


def with_markers(chunks, *markers):
    return sorted([*chunks, *markers], key=lambda item: item.t0 if isinstance(item, Chunk) else item.t)


def test_an_automatic_window_spans_a_task_and_closes_when_it_is_over(drinking):
    rest = Chunk(drinking.stream, drinking.channels, np.tile(drinking.samples[:500], (8, 1)), 120.0, 100.0)
    events = run([drinking, rest], ONLY, finish=False)
    ((start, end, reason),) = closed(events)
    assert start < spans(events).min() < spans(events).max() < end
    assert reason == "idle"
    assert_settled(events)


@pytest.mark.parametrize("mode", ["auto", "whole"])
def test_the_maximum_length_loses_and_doubles_no_movement(drinking, mode):
    uncut = spans(run([drinking], ONLY, f"windows.mode={mode}"))
    events = run(cut(drinking, 100), ONLY, f"windows.mode={mode}", "windows.max_s=17")
    edges = np.array([window[:2] for window in closed(events)])
    assert np.diff(edges).max() <= 17.001
    assert np.array_equal(edges[1:, 0], edges[:-1, 1])
    straddling = [span for span in uncut if ((span[0] < edges[:, 1]) & (edges[:, 1] < span[1])).any()]
    assert straddling
    for start, end in straddling:
        assert (
            (spans(events)[:, 0] < (start + end) / 2) & ((start + end) / 2 < spans(events)[:, 1])
        ).sum() == 1
    assert any("windows.max_s" in event.data.get("message", "") for event in events)
    assert_settled(events)


def test_markers_open_and_close_windows_and_what_lies_outside_is_retracted(drinking):
    markers = [Marker("Start", 20.0), Marker("start", 25.0), Marker("stop", 50.0), Marker("stop", 60.0)]
    events = run(with_markers(cut(drinking), *markers, Marker("start", 100.0)), ONLY, "windows.mode=markers")
    assert closed(events) == [(20, 50, "marker"), (100, 119.99, "end")]
    outside = [e for e in of(events, "movement", "retracted") if e.data["reason"] == "outside_window"]
    assert len(outside) > 10
    assert_settled(events)


def test_markers_without_a_time_lie_at_the_newest_sample(drinking):
    items = [Marker("start"), *cut(drinking)[:300], Marker("stop")]
    assert closed(run(items, ONLY, "windows.mode=markers", finish=False)) == [(0, 29.99, "marker")]


def test_a_stop_just_past_the_last_sample_needs_only_a_pause(drinking):
    items = [Marker("start", 0.0), *cut(drinking)[:300], Marker("stop", 30.0), IDLE]
    assert closed(run(items, ONLY, "windows.mode=markers", finish=False)) == [(0, 29.99, "marker")]


def test_a_duration_makes_start_markers_enough(drinking):
    items = with_markers(cut(drinking, 50), Marker("go", 10.0), Marker("go", 10.0), Marker("go", 25.0))
    events = run(items, ONLY, "windows.mode=markers", "windows.duration_s=20", "windows.start_label=go")
    assert closed(events) == [(10, 30, "duration"), (25, 45, "duration")]


def test_markers_that_open_nothing_are_named(drinking):
    events = run([drinking, Marker("begin", 119.0)], ONLY, "windows.mode=markers")
    assert "seen: 'begin'" in of(events, "sensor")[-1].data["message"]


def test_given_windows_keep_out_everything_else(drinking):
    events = run(cut(drinking, 70), ONLY, "windows.given=20:40,60", "windows.duration_s=15")
    assert closed(events) == [(20, 40, "given"), (60, 75, "given")]
    assert not [
        e for e in events if e.type.startswith("movement") and (e.end < 20 or 40 < e.start < e.end < 60)
    ]
    assert_settled(events)


@pytest.mark.parametrize("gap_s", [5, 3e8])
def test_a_long_gap_closes_the_window(drinking, gap_s):
    items = [*cut(rows(drinking, 0, 5000)), *cut(rows(drinking, 5000, 9000, t0=50.0 + gap_s))]
    events = run(items, ONLY, "windows.mode=whole")
    assert closed(events) == [(0, 49.99, "gap"), (50 + gap_s, 89.99 + gap_s, "end")]
    (gap,) = of(events, "gap")
    assert gap.data["lost_s"] == pytest.approx(gap_s)
    assert_settled(events)


def test_a_clock_that_goes_back_starts_afresh(drinking):
    again = rows(drinking, 5000, 9000, t0=1.005)
    events = run([*cut(rows(drinking, 0, 5000)), *cut(again)], ONLY, "windows.mode=whole")
    assert [gap.data["reason"] for gap in of(events, "gap")] == ["clock_reset"]
    apart = [
        *run([rows(drinking, 0, 5000)], ONLY, "windows.mode=whole"),
        *run([again], ONLY, "windows.mode=whole"),
    ]
    assert by_id(of(events, "movement")).keys() == by_id(of(apart, "movement")).keys()


def test_an_end_that_overtakes_its_samples_waits_for_them(drinking):
    chunks = cut(drinking, 100)
    events = run(
        [*chunks[:60], Marker("end", 119.99), *chunks[60:]], ONLY, "windows.mode=whole", finish=False
    )
    assert closed(events) == [(0, 119.99, "end")]


def test_a_pipeline_takes_the_same_recording_again_after_its_end(drinking):
    pipeline = Pipeline("p", load_settings(None, [ONLY, "windows.mode=whole"]))
    first, second = ([*pipeline.process(drinking), *pipeline.finish()] for _ in range(2))
    assert first == second
    assert len(of(first, "movement")) > 30


@pytest.mark.parametrize(("resumes", "gaps"), [(500, 0), (700, 1)])
def test_a_silence_is_loss_only_if_samples_are_missing_and_a_start_outlasts_it(drinking, resumes, gaps):
    chunks = cut(drinking)
    items = [Marker("start"), *chunks[:500], SILENCE, chunks[499], *chunks[resumes:900], Marker("stop")]
    events = run(items, ONLY, "windows.mode=markers")
    assert closed(events) == [(0, 49.99, "silence"), (resumes / 10, 89.99, "marker")]
    assert len(of(events, "gap")) == gaps


def test_a_users_marker_is_never_a_control_marker(drinking):
    assert closed(run([drinking, Marker("silence"), Marker("shutdown")], ONLY, finish=False)) == []


def test_buffers_hold_no_more_than_the_windows_need(drinking):
    pipeline = Pipeline("p", load_settings(None, [ONLY, "windows.max_s=60"]))
    sizes = []
    for turn in range(12):
        for chunk in cut(rows(drinking, 0, 12_000, t0=120.0 * turn), 500):
            pipeline.process(chunk)
        sizes.append(len(pipeline.save()))
    assert max(sizes[6:]) < 1.3 * max(sizes[:3])


def test_the_buffer_limit_closes_windows(drinking):
    events = run(cut(drinking, 100), ONLY, "windows.mode=whole", "limits.buffer_mb=0.15")
    assert "buffer_limit" in [reason for *_, reason in closed(events)]
    assert len(of(events, "movement")) > 30
    assert_settled(events)


def test_a_start_on_another_clock_means_the_first_sample(drinking):
    items = [Marker("start", 1.8e9), *cut(drinking)[:300], Marker("stop", 1.8e9 + 1)]
    assert closed(run(items, ONLY, "windows.mode=markers")) == [(0, 29.99, "marker")]


def test_markers_are_read_in_the_unit_of_the_samples(drinking):
    chunks = [rows(chunk, 0, 10, t0=5000 + 1000 * chunk.t0, arrival=0.0) for chunk in cut(drinking)[:300]]
    items = [Marker("start", 8000.0), *chunks, Marker("stop", 30_000.0)]
    assert closed(run(items, ONLY, "windows.mode=markers")) == [(8, 30, "marker")]


def test_markers_pair_up_by_their_times(drinking):
    markers = [
        Marker("stop", 5.0),
        Marker("start", 4.5),
        Marker("start", 10.0),
        Marker("start", 30.2),
        Marker("stop", 30.0),
    ]
    events = run([*markers, Marker("stop", 50.0), drinking], ONLY, "windows.mode=markers")
    assert closed(events) == [(4.5, 5, "marker"), (10, 30, "marker"), (30.2, 50, "marker")]


def test_a_stop_from_before_the_start_does_not_use_up_that_start(drinking):
    markers = [Marker("start", 10.0), Marker("stop", 9.9), Marker("stop", 20.0)]
    assert closed(run([*markers, drinking], ONLY, "windows.mode=markers")) == [(10, 20, "marker")]


def test_a_window_of_known_length_outlasts_a_silence(drinking):
    chunks = cut(drinking)
    items = [Marker("start", 10.0), *chunks[:300], SILENCE, *chunks[300:]]
    events = run(items, ONLY, "windows.mode=markers", "windows.duration_s=60")
    assert closed(events) == [(10, 29.99, "silence"), (30, 70, "duration")]
    assert "no_start_marker" not in [event.data["state"] for event in of(events, "sensor")]


def test_two_streams_that_come_back_together_open_one_window(drinking):
    chunks = [
        part for axes in ("_x", "_y", "_z") for part in cut(columns(rows(drinking, 0, 3000), axes, axes))
    ]
    events = run(with_markers(part for part in chunks if not 10 <= part.t0 < 13), ONLY, "windows.mode=whole")
    assert closed(by_id(events).values()) == [(0, 9.99, "gap"), (13, 29.99, "end")]


def test_what_lies_before_a_marked_window_is_not_its_to_retract_even_if_it_is_cut(drinking):
    settings = (ONLY, "windows.mode=markers", "windows.max_s=20")
    first = of(run(cut(drinking), ONLY), "movement_start", "provisional")[0]
    start = Marker("start", first.decided_at + 0.9)  # while that event still waits for a window
    events = run(with_markers(cut(drinking), start), *settings)
    (retracted,) = [event for event in events if first.id in event.supersedes]
    assert (retracted.window, retracted.data["reason"]) == (None, "outside_window")


def test_marked_windows_that_overlap_keep_ids_of_their_own_after_a_gap(drinking):
    chunks = [part for part in cut(rows(drinking, 0, 3000)) if not 10 <= part.t0 < 13]
    items = with_markers(chunks, Marker("start", 1.0), Marker("start", 2.0))
    events = run(items, ONLY, "windows.mode=markers", "windows.duration_s=20")
    assert len(by_id(of(events, "window"))) == 2 * len(closed(events)) == 8
