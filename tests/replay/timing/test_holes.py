"""Samples that a file has lost give the events that they give live."""

from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace

from replay import Chunk, open_recording, write_recording
from replay.simulator import Stand, Walk, simulate
from replay.timing.pacing import pace
from streamer import Pipeline, analyze, load_settings
from tests.support.files import GYRO, samples, table, wave


@pytest.fixture(scope="module")
def walk():
    recording = simulate([Stand(2), Walk(14), Stand(5)], sensors=["left_shank", "right_shank"]).recording
    t, values = samples(recording)
    return recording.channels, t, values.round(4)


def write(path, channels, t, values):
    path.write_text(table(["time_s", *channels], t, values))
    return path


def kept_rows(count, lost, every=300):
    return np.flatnonzero(np.arange(count) % every < every - lost)


def live(chunks, settings):
    pipeline = Pipeline("p", settings)
    return [event for chunk in chunks for event in pipeline.process(chunk)] + pipeline.finish()


def findings(events):
    fields = ("interpolated", "bridged", "state")
    return Counter(
        (e.type, e.status, round(e.start, 6), round(e.end, 6), *map(e.data.get, fields)) for e in events
    )


@pytest.mark.parametrize(
    ("lost", "windows"), [(1, []), (2, []), (3, []), (2, ['windows.given=["1:13"]'])], ids=str
)
def test_a_file_and_its_replay_give_the_gaps_and_contacts_of_a_live_sender(tmp_path, walk, lost, windows):
    channels, t, values = walk
    kept, settings = kept_rows(len(t), lost), load_settings(overrides=["analysis=gait", *windows])
    messages = np.array_split(kept, len(kept) // 10)
    sent = live((Chunk("imu", channels, values[rows], rate_hz=100, t=t[rows]) for rows in messages), settings)
    gaps = [event.data["lost_s"] for event in sent if event.type == "gap"]
    assert gaps == pytest.approx([lost / 100] * 6)
    assert {True, False} <= {event.data.get("interpolated") for event in sent}

    recording = open_recording(write(tmp_path / "p.csv", channels, t[kept], values[kept]))
    played = (replace(chunk, arrival=1.7e9 + due) for due, chunk in pace(recording, 100))
    assert findings(analyze(recording, settings)) == findings(live(played, settings)) == findings(sent)


@pytest.mark.parametrize("lost", [1, 2])
def test_a_loss_between_each_two_chunks_is_no_wrong_rate(tmp_path, lost):
    t = kept_rows(6000, lost, every=100) / 100
    recording = open_recording(write(tmp_path / "p.csv", GYRO, t, wave(t)))
    settings = load_settings(overrides=["analysis=movement"])
    played = (replace(chunk, arrival=1.7e9 + due) for due, chunk in pace(recording, 100))
    for events in (list(analyze(recording, settings)), live(played, settings)):
        assert [e.start for e in events if e.type == "gap"] == pytest.approx(np.arange(1, 60) - lost / 100)
        assert [e.data["state"] for e in events if e.type == "sensor"] == ["online"]


def test_a_lost_sample_before_a_long_chunk_is_no_drift():
    t = np.arange(600) / 100
    chunks = (Chunk("wrist", GYRO, wave(t[a:b]), t[a], 100) for a, b in ((0, 299), (300, 449), (449, 600)))
    events = live(chunks, load_settings(overrides=["analysis=movement"]))
    assert [(e.start, e.end) for e in events if e.type == "gap"] == [pytest.approx((2.99, 2.99))]


def test_holes_outlast_the_joining_of_files_and_an_export(tmp_path):
    t = kept_rows(3000, 2) / 100
    parts = [write(tmp_path / f"p_{n}.csv", GYRO, own, wave(own)) for n, own in enumerate(np.split(t, [596]))]
    joined = open_recording(parts)
    write_recording(joined, tmp_path / "again.csv")
    for recording in (joined, open_recording(tmp_path / "again.csv")):
        np.testing.assert_allclose(recording.streams[0].gaps, np.arange(3, 30, 3)[:, None] + [-0.03, 0])


def test_a_signal_has_holes_of_up_to_three_samples_interpolated(tmp_path):
    rows = np.r_[0:100, 101:200, 203:300, 304:400]
    values = np.column_stack([rows, rows, rows]) / 100
    signal = open_recording(write(tmp_path / "p.csv", GYRO, rows / 100, values)).sensor("wrist", "gyr")
    expected = np.arange(400) / 100
    expected[300:304] = np.nan
    np.testing.assert_allclose(signal.values[:, 0], expected)
