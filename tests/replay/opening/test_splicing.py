import tracemalloc

import numpy as np
import pytest

from replay import InputError, ReadOptions, open_recording
from replay.simulator import Sit, Tug, Walk, simulate
from replay.spool import BlockSpool
from streamer import analyze, load_settings
from tests.support.files import GYRO, UNIX, samples, table, wave, write_apdm

DAY = 86400
SHANK = tuple(name.replace("wrist", "left_shank") for name in GYRO)


def times(start, seconds=20, rate_hz=50):
    return UNIX + start + np.arange(round(seconds * rate_hz)) / rate_hz


def write(path, t, channels=GYRO, values=None):
    values = wave(t - UNIX, len(channels)) if values is None else values
    path.write_text(table(["time_s", *channels], t, values))
    return path


def write_all(folder, stamps):
    return [write(folder / f"p_{number}.csv", t) for number, t in enumerate(stamps)]


def assert_same(several, one):
    assert [(s.name, s.channels, s.rate_hz) for s in several.streams] == [
        (s.name, s.channels, s.rate_hz) for s in one.streams
    ]
    for number, (ours, theirs) in enumerate(zip(several.streams, one.streams, strict=True)):
        np.testing.assert_allclose(ours.gaps, theirs.gaps, rtol=0, atol=1e-5)
        for a, b in zip(samples(several, number), samples(one, number), strict=True):
            np.testing.assert_allclose(a, b, rtol=0, atol=1e-4)


CASES = {
    "abutting": [times(0), times(20), times(40)],
    "days apart": [times(0), times(DAY), times(30 * DAY)],
    "two samples missing between": [times(0), times(20.04), times(40.04)],
    "another phase": [times(0), times(20.006), times(DAY + 0.013)],
    "other rates": [times(0), times(20, rate_hz=50.2), times(DAY, rate_hz=49.9)],
    "overlapping": [times(0), times(15), times(30)],
    "one inside another": [times(0), times(5, 5), times(DAY)],
    "copies": [times(0), times(DAY), times(0)],
    "one in another's gap": [np.append(times(0), times(2 * DAY)), times(DAY), times(2 * DAY + 10)],
}


@pytest.mark.parametrize("case", CASES)
def test_files_in_any_order_give_what_one_file_gives(tmp_path, case):
    paths = write_all(tmp_path, CASES[case])
    whole = np.concatenate(CASES[case])
    whole = whole[np.unique(np.round((whole - UNIX) * 1000), return_index=True)[1]]
    one = open_recording(write(tmp_path / "one.csv", whole))
    for order in ((0, 1, 2), (0, 2, 1), (2, 1, 0)):
        several = open_recording([paths[number] for number in order])
        assert_same(several, one)
        assert any("count once" in note for note in several.notes) == (
            len(whole) < sum(map(len, CASES[case]))
        )


def test_a_walk_and_a_test_across_overlapping_files_give_the_events_of_one_file(tmp_path):
    source = simulate([Sit(3), Tug(), Sit(3), Walk(15), Sit(3)], sensors=["lumbar"], rate_hz=50).recording
    t, values = samples(source)
    rows = {"c": slice(400), "a": slice(400, 1400), "b": slice(1200, None), "one": slice(None)}
    for name, these in rows.items():
        write(tmp_path / f"{name}.csv", UNIX + t[these], source.channels, values[these])

    def events(*names):
        recording = open_recording([tmp_path / f"{name}.csv" for name in names], subject="anna")
        found = analyze(recording, load_settings(overrides=["analysis=gait,tug"]))
        return sorted(found, key=lambda event: event.id)

    several = events("a", "b", "c")
    assert {"tug", "gait_bout"} <= {event.type for event in several}
    assert several == events("one")


def test_a_rounded_copy_with_its_columns_in_another_order_counts_once_and_so_does_its_marker(tmp_path):
    t = times(0)
    original = write_apdm(tmp_path / "a.h5", {"XI-1": ("Wrist", t, wave(t - UNIX))}, [(t[50], 0, "go")])
    copy = tmp_path / "b.csv"
    marks = np.where(t == t[50], "go", "")
    copy.write_text(table(["time_s", *GYRO[::-1], "marker"], t, wave(t - UNIX).round(2)[:, ::-1], marks))
    recording = open_recording([original, copy])
    assert_same(recording, open_recording(original))
    assert [marker.label for marker in recording.markers] == ["go"]
    assert recording.notes == ("b.csv repeats 20 s of a.h5, which count once",)


def test_a_brief_overlap_with_other_values_is_left_out_and_a_long_one_is_refused(tmp_path):
    first = write(tmp_path / "a.csv", times(0))
    other_values = wave(times(0) - UNIX + 2)
    recording = open_recording([first, write(tmp_path / "b.csv", times(19), values=other_values)])
    np.testing.assert_allclose(samples(recording)[1], np.vstack([wave(times(0) - UNIX), other_values[50:]]))
    assert recording.notes == ("b.csv overlaps a.csv with other values: 1 s of it are left out",)
    with pytest.raises(InputError, match=r"wrist_gyr_x is there twice: a\.csv and c\.csv .* 10 s.*--map"):
        open_recording([first, write(tmp_path / "c.csv", times(10), values=other_values)])


def test_a_sensor_that_one_file_lacks_has_a_gap_there(tmp_path):
    stamps, both = [times(day * DAY) for day in range(3)], GYRO + SHANK
    paths = [write(tmp_path / f"{n}.csv", t, GYRO if n == 1 else both) for n, t in enumerate(stamps)]
    always, twice = np.concatenate(stamps), np.concatenate(stamps[::2])
    sensors = {
        "XI-1": ("Wrist", always, wave(always - UNIX)),
        "XI-2": ("Left Shank", twice, wave(twice - UNIX, 6)[:, 3:]),
    }
    several = open_recording(paths)
    assert_same(several, open_recording(write_apdm(tmp_path / "one.h5", sensors)))
    assert [len(stream.gaps) for stream in several.streams] == [2, 1] and not several.notes


def test_each_sensors_files_are_joined_though_all_have_a_temperature(tmp_path):
    paths = [
        write(tmp_path / f"{day}_{number}.csv", times(day * DAY), (*channels, "temp"))
        for day in (0, 1)
        for number, channels in enumerate((GYRO, SHANK))
    ]
    streams = open_recording(paths).streams
    assert [(s.channels[-1], s.samples) for s in streams] == [("temp", 2000), ("left_shank_temp", 2000)]


def test_a_sensor_that_was_set_to_another_rate_keeps_its_samples(tmp_path):
    stamps = [times(0), times(DAY, rate_hz=12.5), times(2 * DAY)]
    recording = open_recording(write_all(tmp_path, stamps))
    assert [(s.name, s.rate_hz, s.samples) for s in recording.streams] == [
        ("wrist", 50, 2000),
        ("wrist_2", 12.5, 250),
    ]
    np.testing.assert_allclose(samples(recording, 1)[1], wave(stamps[1] - UNIX))
    assert not recording.notes


def test_sensors_that_are_never_recorded_together_raise_a_doubt(tmp_path):
    paths = [write(tmp_path / "a.csv", times(0)), write(tmp_path / "b.csv", times(120), SHANK)]
    assert open_recording(paths).notes == ("left_shank starts 100 s after wrist ends: is it one clock?",)


def test_files_dated_with_the_day_first_follow_each_other_if_that_is_said(tmp_path):
    paths = [tmp_path / f"{day}.csv" for day in (11, 12, 13)]
    for path in paths:
        clock = [f"{path.stem}/03/2025 09:00:{n / 50:05.2f}" for n in range(100)]
        path.write_text(table(["time", *GYRO], clock, wave(np.arange(100) / 50)))
    guessed, told = open_recording(paths), open_recording(paths, ReadOptions(day_first=True))
    assert guessed.notes[0] == (
        "11.csv: 11/03/2025 is taken as 03 November 2025; --set files.day_first=true changes that"
    )
    assert (told.start, round(told.end - told.start), told.notes) == (1741683600, 2 * DAY + 2, ())


def test_files_are_played_one_at_a_time(tmp_path):
    stamps = [times(day * DAY, 200) for day in range(40)]
    paths = [write_apdm(tmp_path / f"{n}.h5", {"XI-1": ("Wrist", t, wave(t))}) for n, t in enumerate(stamps)]
    recording = open_recording(paths)
    tracemalloc.start()
    played = sum(len(chunk.samples) for chunk in recording.items(60))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert played == 400_000 and peak < played * 3 * 8 / 3


def test_a_table_is_played_as_it_was_when_it_was_opened(tmp_path):
    paths = write_all(tmp_path, [times(0), times(DAY)])
    recording = open_recording(paths)
    write(paths[1], times(DAY, 10))
    assert sum(len(chunk.samples) for chunk in recording.items()) == 2 * len(times(0))


def test_a_file_that_has_shrunk_before_it_is_read_again_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(BlockSpool, "add", lambda spool, block: False)  # there is no room for its numbers
    paths = write_all(tmp_path, [times(0), times(DAY)])
    recording = open_recording(paths)
    write(paths[1], times(DAY, 10))
    with pytest.raises(InputError, match=r"p_1\.csv has changed"):
        list(recording.items())
