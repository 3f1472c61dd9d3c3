import json
from datetime import UTC, datetime

import numpy as np
import pytest

from replay import InputError, Marker, open_recording
from replay.formats.edf import records
from tests.support.files import read, samples, wave
from tests.support.lab_files import G, assert_same_contacts, axes, damaged, edf, opened_or_refused, walk
from tests.support.workbooks import zipped

START = datetime(2024, 3, 5, 14, 30, 15, tzinfo=UTC).timestamp()
VALUES = wave(np.arange(1000) / 250, 1)[:, 0]
EMG = [("EMG TA left", "µV", 250, 100 * VALUES)]


@pytest.mark.parametrize("bdf", [False, True])
def test_signals_at_different_rates_give_the_clean_contacts(tmp_path, bdf, monkeypatch):
    monkeypatch.setattr(records, "_BYTES_AT_ONCE", 30_000)
    streams = walk("left_shank", "right_shank", emg=True)
    clean, emg = streams["imu"], streams["emg"].samples[:, 0]
    signals = [("EEG Fpz-Cz", "uV", 1000, emg * 1e6), ("EMG TA left", "uV", 1000, emg * 1e6)]
    for side in ("left", "right"):
        for kind, unit, scale in (("acc", "g", 1 / G), ("gyr", "deg/s", 180 / np.pi)):
            columns = zip("XYZ", axes(clean, f"{side}_shank", kind).T, strict=True)
            signals += [(f"{side[0]} shank {kind} {axis}", unit, 100, x * scale) for axis, x in columns]
    recording = read(tmp_path, edf(signals, duration_s=0.5, bdf=bdf), "export")
    assert [(stream.rate_hz, stream.start) for stream in recording.streams] == [(1000, START), (100, START)]
    np.testing.assert_allclose(
        samples(recording)[1][:, 0], emg, atol=abs(emg).max() * (1e-6 if bdf else 1e-4)
    )
    assert_same_contacts(recording, clean, START)
    assert "EEG Fpz-Cz" in recording.notes[0]
    told = repr((recording.subject, recording.streams, recording.markers, recording.notes))
    assert not any(word in told for word in ("Wearers", "1941", "P-01"))


@pytest.mark.parametrize("bdf", [False, True])
def test_annotations_are_markers_and_the_first_record_gives_the_fraction_of_the_start(tmp_path, bdf):
    annotations = [(1.5, "Gehübung".encode()), (2.25, "zurück".encode("latin-1") + b"\x14stop")]
    content = edf(EMG, bdf=bdf, onsets=0.25 + np.arange(4), annotations=annotations)
    recording = read(tmp_path, content, "a.edf")
    assert recording.streams[0].start == START + 0.25 and not recording.notes
    assert recording.markers == tuple(
        Marker(label, START + t) for label, t in (("Gehübung", 1.5), ("zurück", 2.25), ("stop", 2.25))
    )


@pytest.mark.parametrize("plus", ["D", "C"])
def test_a_pause_between_records_is_a_gap(tmp_path, plus):
    recording = read(tmp_path, edf(EMG, onsets=[0, 1, 10, 11], plus=plus), "a.edf")
    t, values = samples(recording)
    np.testing.assert_allclose(t - START, np.r_[0:500, 2500:3000] / 250, atol=1e-5)
    np.testing.assert_allclose(values[:, 0], VALUES * 1e-4, atol=1e-8)
    assert len(recording.streams[0].gaps) == 1


def test_times_of_records_that_cannot_be_true_matter_only_in_a_discontinuous_file(tmp_path):
    assert read(tmp_path, edf(EMG, onsets=[0] * 4), "a.edf").streams[0].end == pytest.approx(
        START + 3.996, abs=1e-5
    )
    with pytest.raises(InputError, match="discontinuous"):
        read(tmp_path, edf(EMG, onsets=[0] * 4, plus="D"), "a.edf")


def test_the_start_is_a_local_time_unless_it_is_withheld(tmp_path):
    assert read(tmp_path, edf(EMG), "a.edf", timezone="Europe/Rome").streams[0].start == START - 3600
    assert read(tmp_path, edf(EMG, recording="free text"), "a.edf").streams[0].start == START
    for recording in ("Startdate X X X X", ""):
        assert read(tmp_path, edf(EMG, date="01.01.85", recording=recording), "a.edf").streams[0].start == 0


def test_what_tells_that_a_channel_is_emg(tmp_path):
    signals = [(label, "mV", 250, VALUES) for label in ("A1", "A2", "ECG")]
    with pytest.raises(InputError, match=r"A1, A2, ECG.*--map"):
        read(tmp_path, edf(signals), "a.edf")
    assert read(tmp_path, edf(signals), "a.edf", map={"A2": "emg_TA_R"}).channels == ("emg_TA_R",)
    assert read(tmp_path, edf(signals, transducer="EMG electrode"), "a.edf").channels == ("emg_A1", "emg_A2")
    assert read(tmp_path, edf(signals), "sub-01_emg.edf").channels == ("emg_A1", "emg_A2")
    (tmp_path / "sub-01_channels.tsv").write_text("name\ttype\tunits\nA1\tTRIG\tn/a\nA2\tEMG\tmV\n")
    assert read(tmp_path, edf(signals), "sub-01_emg.edf").channels == ("emg_A2",)


def test_a_sloppy_header(tmp_path):
    content = edf([("EMG", "mV", 250, VALUES)], duration_s=0.2)
    header = content[:184] + content[184:512].replace(b" ", b"\0").replace(b".", b",")
    np.testing.assert_allclose(
        samples(read(tmp_path, header + content[512:], "a.edf"))[1][:, 0], VALUES / 1e3, atol=1e-7
    )


def test_a_signal_without_a_range_is_not_read_as_counts(tmp_path):
    with pytest.raises(InputError, match="scale is unknown"):
        read(tmp_path, edf(EMG).replace(b"-110    ", b" " * 8), "a.edf")


@pytest.mark.parametrize(("count", "words"), [(99_999_999, "4 of its 99999999"), (2, "counts 2"), (-1, "")])
def test_the_records_that_are_there_count(tmp_path, count, words):
    recording = read(tmp_path, edf(EMG, count=count), "a.edf")
    assert recording.streams[0].samples == 1000
    assert [words in note for note in recording.notes] == [True] * bool(words)


def test_a_file_of_annotations_alone_gives_markers_to_another(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf(EMG))
    (tmp_path / "b.edf").write_bytes(edf([], duration_s=0, onsets=[0], annotations=[(1, b"go")]))
    assert open_recording([tmp_path / "a.edf", tmp_path / "b.edf"]).markers == (Marker("go", START + 1),)


@pytest.mark.parametrize("bdf", [False, True])
def test_a_file_that_is_cut_short_gives_its_whole_records(tmp_path, bdf):
    content, read_in_part = edf(EMG, bdf=bdf, onsets=range(4)), 0
    for length in range(0, len(content), 103):
        if recording := opened_or_refused(tmp_path / "a.edf", content[:length]):
            values = samples(recording)[1][:, 0]
            np.testing.assert_allclose(values, VALUES[: len(values)] * 1e-4, atol=1e-8)
            assert "cut short" in " ".join(recording.notes)
            read_in_part += 1
    assert read_in_part > 10


def test_damage_gives_one_line_at_worst(tmp_path):
    copies = list(damaged(edf(EMG, onsets=range(4), plus="D"), 1400, 80))
    assert 2 < sum(not opened_or_refused(tmp_path / "a.edf", copy) for copy in copies) < len(copies)


def test_a_real_file(data):
    case = json.loads((data / "devices/expected.json").read_text())["edf/emg"]
    recording, (emg,) = open_recording(data / "devices" / case["files"][0]), case["sensors"]
    values = samples(recording)[1]
    assert (values.shape, recording.streams[0].rate_hz) == (
        (emg["samples"], len(emg["sensor"])),
        emg["rate_hz"],
    )
    assert abs(values).max() == pytest.approx(emg["peak_v"], rel=1e-3)


def test_a_member_of_a_zip(tmp_path):
    recording = read(tmp_path, zipped({"trial.edf": edf(EMG, onsets=range(4))}), "export.zip")
    np.testing.assert_allclose(samples(recording)[1][:, 0], VALUES * 1e-4, atol=1e-8)
