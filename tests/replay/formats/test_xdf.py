import gzip

import numpy as np
import pytest

from replay import InputError, Marker, open_recording
from tests.support.files import GYRO, read, samples, wave, xdf

T = 500 + np.arange(300) / 100
VALUES = wave(T)
WRIST = ("Wrist", "Gyroscope", [(axis, "dps") for axis in "XYZ"], T, np.degrees(VALUES), 0.0)


def test_streams_and_markers_share_the_recorders_clock(tmp_path):
    notes = ("Notes", "Markers", [], [101.0], ["start"], 400.0)
    ours = ("kinestream-events", "Markers", [], [501.0], ["{}"], 0.0)
    recording = read(tmp_path, gzip.compress(xdf(WRIST, notes, ours)), "p01.xdfz")
    assert (recording.channels, recording.streams[0].units) == (GYRO, {"gyr": "dps"})
    assert (recording.markers, recording.notes) == ((Marker("start", 501.0, "Notes"),), ())
    np.testing.assert_allclose(samples(recording)[1], VALUES)


def test_a_dropout_moves_no_sample(tmp_path):
    kept = np.r_[0:100, 150:300]
    t, values = samples(read(tmp_path, xdf((*WRIST[:3], T[kept], np.degrees(VALUES[kept]), 0.0)), "p.xdf"))
    np.testing.assert_allclose(np.column_stack([t, values]), np.column_stack([T, VALUES])[kept])


def test_a_file_cut_anywhere_gives_its_whole_samples(tmp_path):
    whole = xdf(WRIST, rows_per_chunk=299)
    last_chunk, row = 16 + 33, 33
    for lost in range(1, last_chunk + 2 * row):
        recording = read(tmp_path, whole[:-lost], "p.xdf")
        kept = 299 - max(0, -((last_chunk - lost) // row))
        np.testing.assert_allclose(samples(recording)[1], VALUES[:kept])
        assert lost == last_chunk or "cut short" in recording.notes[0]


def test_unnamed_units_are_refused_until_given(tmp_path):
    content = xdf((*WRIST[:2], [(axis, "") for axis in "XYZ"], *WRIST[3:]))
    with pytest.raises(InputError, match=r"does not name its gyr unit.*add: --units gyr=UNIT$"):
        read(tmp_path, content, "p.xdf")
    np.testing.assert_allclose(samples(read(tmp_path, content, "p.xdf", units={"gyr": "deg/s"}))[1], VALUES)


def test_a_labrecorder_file_whose_clock_resets(data):
    recording = open_recording(data / "xdf" / "clock_resets.xdf")
    (stream,) = recording.streams
    assert (stream.name, len(stream.channels), len(recording.markers)) == ("BioSemi", 8, 175)
    *short, pause = (end - start for start, end in stream.gaps)
    assert ([round(step * stream.rate_hz) for step in short], round(pause)) == ([4, 3], 274)
    assert all(stream.start < marker.t < stream.end for marker in recording.markers)
