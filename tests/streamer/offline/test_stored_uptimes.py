"""Two senders that count uptime, in all that reads their messages without the processor."""

import json

import numpy as np
import pytest

from replay import Chunk, Marker, open_recording, write_recording
from replay.store.writing import store_recording
from replay.timing.pacing import pace
from streamer.offline.inspection.capture import LiveCapture
from tests.support.command import Running, kinestream
from tests.support.mqtt import Peer, until

NOW, WRAP = 1.75e9, 2**32 / 1000
TRUE = np.arange(2000) / 100
COUNTERS = {
    "steady": 7 + TRUE,
    "wraps": (TRUE - 10.045) % WRAP,
    "restarts": np.select([TRUE < 8, TRUE >= 12], [500 + TRUE, TRUE - 11], np.nan),
}


def live_items(right):
    """Each value is its sample's true time. The first three seconds come late, and a marker among them."""
    for first in range(0, len(TRUE), 10):
        rows = slice(first, first + 10)
        for side, t in (("left", 90_000 + TRUE), ("right", right)):
            if np.isfinite(t[first]):
                channels = tuple(f"{side}_shank_gyr_{axis}" for axis in "xyz")
                arrival = NOW + max(TRUE[rows][-1], 3) + first % 3 / 10
                yield Chunk(side, channels, np.tile(TRUE[rows, None], 3), None, 100, t[rows], arrival, True)
        if first == 100:
            yield Marker("go")


def store(path, right, span=(NOW, NOW + 19.99, 100)):
    with store_recording(path, "p", {}, {}, "2.0") as writer:
        writer.spans = dict.fromkeys(("left", "right"), span) if span else {}
        for item in live_items(right):
            writer.add(item)
    return path


@pytest.fixture(params=COUNTERS)
def right(request):
    return COUNTERS[request.param]


@pytest.fixture
def stored(tmp_path, right):
    return store(tmp_path / "p.h5", right)


def assert_true_times(recording):
    for stream in recording.streams:
        assert (stream.start - NOW, stream.end - NOW) == pytest.approx((0, 19.99), abs=1e-4)
    assert [(marker.label, marker.t - NOW) for marker in recording.markers] == [
        ("go", pytest.approx(1.09, abs=1e-4))
    ]
    for side in ("left", "right"):
        signal = recording.sensor(f"{side}_shank", "gyr")
        known = np.isfinite(signal.values[:, 0])
        assert known.sum() >= 1600 and signal.t0 - NOW == pytest.approx(0, abs=1e-4)
        np.testing.assert_allclose(signal.values[known, 0], TRUE[known], atol=1e-3)


def test_spans_markers_and_signals_are_on_unix_time_and_items_as_they_came(stored):
    recording = open_recording(stored)
    assert_true_times(recording)
    first = next(recording.items())
    assert (first.uptime, first.stamp) == (True, 90_000)


def test_a_stream_without_a_span_from_the_processor_gets_one(tmp_path, right):
    for stream in open_recording(store(tmp_path / "p.h5", right, None)).streams:
        assert (stream.start - NOW, stream.end - NOW) == pytest.approx((0, 19.99), abs=1e-4)


@pytest.mark.parametrize("name", ["out.csv", "out.h5"])
def test_an_export(stored, name):
    write_recording(open_recording(stored), stored.with_name(name))
    assert_true_times(open_recording(stored.with_name(name)))


def test_what_inspect_hears(right):
    capture = LiveCapture()
    for item in live_items(right):
        capture.add("p", item)
    (recording,) = capture.recordings()
    assert_true_times(recording)


def test_inspect_on_the_recording(stored):
    summary = json.loads(kinestream("inspect", stored, "--json").stdout)
    assert {stream["name"] for stream in summary["streams"]} >= {"left", "right"}
    assert summary["start"] == pytest.approx(NOW, abs=5)


def test_pace_and_loop_do_not_go_by_where_the_processor_put_the_late_start(tmp_path, right):
    path, newest = store(tmp_path / "p.h5", right, (NOW + 2.9, NOW + 19.99, 100)), {}
    for due, item in pace(open_recording(path), loop=True):
        if due > 45:
            break
        if isinstance(item, Chunk):
            assert not item.uptime and item.t[0] > newest.get(item.stream, 0)
            newest[item.stream] = item.t[-1]
            assert due == pytest.approx(item.t[-1] - NOW, abs=1e-4)
            np.testing.assert_allclose(item.t - NOW, item.samples[:, 0] + due // 20 * 20, atol=1e-4)


async def test_replay_sends_unix_stamps(stored, right, broker):
    async with Peer(broker.url, topics=["kinestream/p/samples/#"]) as peer:
        with Running(stored.parent, "replay", stored, "--to", broker.url, "--speed", 50):
            await until(lambda: len(peer.messages) == 200 + np.isfinite(right).sum() // 10)
    for message in map(json.loads, peer.payloads):
        np.testing.assert_allclose(
            np.array(message["t"]) - NOW, np.array(message["samples"])[:, 0], atol=1e-4
        )
