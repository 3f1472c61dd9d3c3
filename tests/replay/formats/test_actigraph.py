import zipfile

import numpy as np
import pytest

from replay import InputError
from replay.formats import actigraph
from tests.support.files import read, samples, wave
from tests.support.loggers import (
    SI,
    START,
    assert_clean_events,
    assert_whole_or_one_line,
    gt3x,
    gt3x_info,
    gt3x_record,
    gt3x_records,
    motion,
    twelve_bits,
    zipped,
)

ACC = wave(np.arange(1000) / 100) / 20 + [0, -1, 0]
SCALE_OF_512 = gt3x_record(21, START - 60, bytes.fromhex("0000060002000000 000037000000400a"))


@pytest.mark.parametrize(
    "write",
    [
        lambda values: gt3x(gt3x_records(values)),
        lambda values: gt3x(gt3x_records(values, packed=True), compression=zipfile.ZIP_DEFLATED),
        lambda values: gt3x([twelve_bits(values, 341)], "activity.bin", TimeZone=None),
    ],
    ids=["ACTIVITY2", "ACTIVITY", "activity.bin"],
)
def test_a_walk_gives_the_clean_events(tmp_path, write):
    values = motion()[:2900, :3]
    recording = read(tmp_path, write(values), "p01.gt3x", map={"sensor": "lumbar"})
    assert (recording.streams[0].rate_hz, recording.start) == (100, START)
    np.testing.assert_allclose(samples(recording)[1] / SI[:3], values, atol=0.002)
    assert_clean_events(tmp_path, recording, values, 100)


def test_the_makers_example_of_packed_samples(tmp_path):
    content = gt3x([bytes.fromhex("006008EBD007009EBF007008EBF0")], "activity.bin", Sample_Rate=30)
    counts = samples(read(tmp_path, content, "p01.gt3x"))[1] / SI[:3] * 341
    np.testing.assert_allclose(counts, [[8, 6, -323], [9, 7, -321], [8, 7, -321]])


@pytest.mark.parametrize("member", ["log.bin", "activity.bin"])
def test_many_pieces(tmp_path, member):
    values = np.tile(ACC, (130, 1))
    records = gt3x_records(values) if member == "log.bin" else [twelve_bits(values, 341)]
    recording = read(tmp_path, gt3x(records, member, TimeZone="-04:00:00"), "no suffix")
    assert (recording.start, recording.streams[0].gaps) == (START + 4 * 3600, ())
    np.testing.assert_allclose(samples(recording)[1] / SI[:3], values, atol=0.002)


@pytest.mark.parametrize(
    ("counts_per_g", "before", "fields"),
    [
        (512, [SCALE_OF_512], {"Acceleration_Scale": "256.0"}),
        (341, [], {"Acceleration_Scale": "341,0"}),
        (341, [], {"Serial_Number": "CLE2A00000001"}),
    ],
)
def test_the_scale_is_the_parameters_or_the_infos_or_the_models(tmp_path, counts_per_g, before, fields):
    content = gt3x([*before, *gt3x_records(ACC, counts_per_g=counts_per_g)], **fields)
    np.testing.assert_allclose(samples(read(tmp_path, content, "p01.gt3x"))[1] / SI[:3], ACC, atol=0.002)


def test_idle_sleep_usb_and_zeros_are_gaps_and_padding_is_no_damage(tmp_path):
    records = gt3x_records(ACC)
    records[2:4] = gt3x_record(3, START + 2, b"\x08"), gt3x_record(3, START + 4, b"\x09")
    records[5] = gt3x_record(26, START + 5, b"Z") + bytes(7)
    records[8] = gt3x_record(26, START + 8, bytes(600)) + gt3x_record(25, START + 8, bytes(30))
    recording = read(tmp_path, gt3x(records), "p01.gt3x")
    gaps = np.subtract(recording.streams[0].gaps, START)
    np.testing.assert_allclose(gaps, [(1.99, 4), (4.99, 6), (7.99, 9)], atol=1e-4)
    notes = " ".join(recording.notes)
    assert all(word in notes for word in ("idle sleep", "USB", "are 0", "IMU")) and "damaged" not in notes


def test_a_damaged_byte_costs_only_its_record(tmp_path):
    content = gt3x(gt3x_records(ACC))
    fourth = content.index(gt3x_records(ACC)[3])
    for at in (0, 1, 3, 6, 7, 300, 608):
        damaged = bytearray(content)
        damaged[fourth + at] ^= 0x10
        recording = read(tmp_path, bytes(damaged), "p01.gt3x")
        assert "damaged or incomplete records are left out: 609 bytes" in recording.notes
        np.testing.assert_allclose(samples(recording)[1] / SI[:3], np.r_[ACC[:300], ACC[400:]], atol=0.002)


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_cut_and_damaged_files_give_what_is_whole_or_one_line(tmp_path, compression):
    log = b"".join(gt3x_records(ACC[:300]))
    content = gt3x([log], compression=compression)
    whole = read(tmp_path, content, "whole.gt3x")
    cut_logs = [gt3x([log[:size]], compression=compression) for size in (0, 5, 608, 609, 615, 1500)]
    assert assert_whole_or_one_line(tmp_path, "p01.gt3x", cut_logs, whole) == 3
    cuts = [content[:size] for size in range(0, len(content), 97)]
    assert assert_whole_or_one_line(tmp_path, "p01.gt3x", cuts, whole) == 0
    places = [*range(0, 60, 3), *range(len(content) - 140, len(content))]
    damaged = [content[:at] + bytes([content[at] ^ 0xFF]) + content[at + 1 :] for at in places]
    assert 0 < assert_whole_or_one_line(tmp_path, "p01.gt3x", damaged, whole) < len(damaged)
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, content[:-30], "no suffix")
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, content[:100] + content[120:], "p01.gt3x")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gt3x(gt3x_records(ACC), Sample_Rate=30), "do not hold the 30 samples"),
        (gt3x(gt3x_records(ACC), Sample_Rate=None), "no sample rate"),
        (gt3x(gt3x_records(ACC), Serial_Number="XYZ1"), "no acceleration scale"),
        (gt3x([twelve_bits(ACC, 341)], "activity.bin", Start_Date=0), "no start date"),
        (gt3x([gt3x_record(9, START, bytes(10))]), "no raw acceleration"),
        (zipped({"log.bin": b""}), "no info.txt"),
        (zipped({"info.txt": gt3x_info()}), "neither log.bin"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, "p01.gt3x")


def test_a_log_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(actigraph, "_MOST_LOG_BYTES", 1000)
    with pytest.raises(InputError, match="more than an ActiGraph holds"):
        read(tmp_path, gt3x(gt3x_records(ACC)), "p01.gt3x")


def test_a_calibration_that_is_not_applied_gets_a_note(tmp_path):
    members = {"log.bin": b"".join(gt3x_records(ACC)), "info.txt": gt3x_info()}
    for value, noted in (("false", True), ("true", False)):
        content = zipped(members | {"calibration.json": f'{{"isCalibrated": {value}}}'})
        assert ("uncalibrated" in " ".join(read(tmp_path, content, "p01.gt3x").notes)) == noted
