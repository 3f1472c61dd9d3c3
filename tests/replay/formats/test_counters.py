"""A column that numbers the samples shows which were lost."""

import numpy as np
import pytest

from replay import ReadOptions, open_recording
from tests.support.exports import write
from tests.support.files import GYRO, read, samples, table, wave

ROWS = np.arange(1000)
KEPT = np.setdiff1d(ROWS, np.r_[100:102, 250:270, 600:660])
VALUES = wave(ROWS / 100)


def assert_in_their_slots(recording, rows):
    t, values = samples(recording)
    np.testing.assert_allclose(t, rows / 100, atol=1e-9)
    np.testing.assert_array_equal(values[:, 1:], VALUES[rows])


@pytest.mark.parametrize(
    ("label", "counter"),
    [
        ("PacketCounter", ROWS + 1.0),
        ("PacketCounter", (ROWS + 65_280) % 65_536),  # it wraps within a hole
        ("seq", ROWS % 256),
        ("Sample Number", 4 * ROWS),
    ],
    ids=range(4),
)
def test_a_jump_of_the_counter_is_a_gap(tmp_path, label, counter):
    recording = read(tmp_path, table([label, *GYRO], counter[KEPT], VALUES[KEPT]), rate_hz=100)
    assert_in_their_slots(recording, KEPT)
    assert len(recording.streams[0].gaps) == 3


def test_a_counter_that_starts_anew_loses_nothing(tmp_path):
    recording = read(tmp_path, table(["frame", *GYRO], ROWS % 400, VALUES), rate_hz=100)
    assert_in_their_slots(recording, ROWS)
    assert "starts anew 2 times" in recording.notes[0]


def test_a_packets_number_on_each_of_its_samples_is_no_counter(tmp_path):
    assert_in_their_slots(read(tmp_path, table(["packet", *GYRO], ROWS // 5, VALUES), rate_hz=100), ROWS)


def test_the_counter_can_be_overruled(tmp_path):
    text = table(["PacketCounter", *GYRO], KEPT, VALUES[KEPT])
    assert read(tmp_path, text, rate_hz=100, time="none").streams[0].gaps == ()


def test_times_that_hide_what_the_counter_shows_get_a_note(tmp_path):
    text = table(["PacketCounter", "t", *GYRO], KEPT, np.arange(len(KEPT)) / 100, VALUES[KEPT])
    (note,) = read(tmp_path, text).notes
    assert "skips 82 samples" in note and "--set files.time=PacketCounter --rate HZ" in note
    recording = read(tmp_path, text, rate_hz=100, time="PacketCounter")
    np.testing.assert_allclose(samples(recording)[0], KEPT / 100, atol=1e-9)


@pytest.mark.parametrize(("first", "start"), [(3, 0.05), (30_000, 0)], ids=["shared", "its own"])
def test_files_that_share_a_counter_are_lined_up_by_it(tmp_path, first, start):
    header = ["PacketCounter", "Gyro X (rad/s)", "Gyro Y", "Gyro Z"]
    files = {
        "left_shank.txt": table(header, (65_534 + ROWS) % 65_536, VALUES),
        "right_shank.txt": table(header, first + ROWS, VALUES),
    }
    recording = open_recording(write(tmp_path, files), ReadOptions(rate_hz=100))
    assert [stream.start for stream in recording.streams] == pytest.approx([0, start])


@pytest.mark.parametrize(
    ("label", "counter"),
    [
        ("sample", ROWS % 150),
        ("sample", ROWS % 250),
        ("seq", ROWS % 8),
        ("frame", (0.6 * ROWS).astype(int)),
        ("frame", (1.28 * ROWS).astype(int)),
        ("PacketCounter", np.where(ROWS < 500, 39_500 + ROWS, ROWS - 500)),
        ("PacketCounter", np.where(ROWS == 500, 0, 60_000 + ROWS)),
    ],
    ids=range(7),
)
def test_a_column_that_shows_no_loss_makes_none(tmp_path, label, counter):
    assert_in_their_slots(read(tmp_path, table([label, *GYRO], counter, VALUES), rate_hz=100), ROWS)


def test_losses_in_the_first_rows_do_not_set_the_step(tmp_path):
    rows = np.r_[0:100:2, 100:1000]
    recording = read(tmp_path, table(["PacketCounter", *GYRO], rows, VALUES[rows]), rate_hz=100)
    (stream,) = recording.streams
    assert (stream.rate_hz, stream.end) == (100, 9.99)
