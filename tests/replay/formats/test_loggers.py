"""What holds for all three formats of week-long loggers."""

import json

import numpy as np
import pytest

from replay import ReadOptions, open_recording
from replay.opening.recordings import find_trials
from tests.support.files import read, samples, wave
from tests.support.loggers import BIRTH, NAME, cwa, cwa_header, geneactiv, gt3x, gt3x_records, zipped

ACC = wave(np.arange(600) / 100) / 4 + [0, 0, 0.9]
WRITERS = {
    ".cwa": lambda values, side="", limb="": cwa(values, header=cwa_header(f"{side} {limb}")),
    ".bin": lambda values, side="", limb="": geneactiv(values, worn_at=f"{side} {limb}"),
    ".gt3x": lambda values, side="", limb="": gt3x(gt3x_records(values), Side=side, Limb=limb),
}
each_format = pytest.mark.parametrize("suffix", WRITERS)


@each_format
def test_the_header_places_a_sensor_that_nothing_else_does(tmp_path, suffix):
    content = WRITERS[suffix](ACC, "Left", "Wrist")
    for name, options, location in (
        ("p01", {}, "left_wrist"),
        ("p01_lumbar", {}, "lumbar"),
        ("p01", {"map": {"sensor": "trunk"}}, "trunk"),
    ):
        recording = read(tmp_path, content, name + suffix, **options)
        assert recording.channels[0] == f"{location}_acc_x"
        assert any("header places" in note for note in recording.notes) == (location == "left_wrist")


@each_format
def test_nothing_about_the_person_is_passed_on(tmp_path, suffix):
    recording = read(tmp_path, WRITERS[suffix](ACC, limb=NAME), "p01" + suffix)
    assert recording.channels[0] == "sensor_acc_x"
    assert not any(word in repr(recording) for word in (*NAME.split(), BIRTH))


@each_format
def test_a_member_of_a_zip(tmp_path, suffix):
    content = WRITERS[suffix](ACC)
    alone, member = read(tmp_path, content, "p01" + suffix), zipped({"p01" + suffix: content})
    np.testing.assert_array_equal(samples(read(tmp_path, member, "p01.zip"))[1], samples(alone)[1])


@each_format
def test_opening_tells_its_progress(tmp_path, suffix):
    path, shares = tmp_path / f"p01{suffix}", []
    path.write_bytes(WRITERS[suffix](np.tile(ACC, (250, 1))))
    find_trials([path], ReadOptions(), None, shares.append)
    assert shares == sorted(shares) and 0 <= shares[0] < shares[-1] == 1


@pytest.mark.parametrize("key", ["axivity/ax6", "geneactiv/bin", "actigraph/gt3x"])
def test_real_files(data, key):
    case = json.loads((data / "devices" / "expected.json").read_text())[key]
    recording = open_recording(data / "devices" / case["files"][0], ReadOptions(map={"sensor": "wrist"}))
    (stream,) = recording.streams
    for sensor in case["sensors"]:
        assert stream.samples == sensor["samples"]
        assert stream.rate_hz == pytest.approx(sensor["rate_hz"], abs=0.02)
        assert stream.end - stream.start == pytest.approx(sensor["duration_s"], abs=0.02)
        values = recording.sensor("wrist", sensor["kind"]).values
        np.testing.assert_allclose(values[0], sensor["first"], atol=1e-4)
        norm = np.linalg.norm(values, axis=1)
        size = np.nanmedian(norm) if sensor["kind"] == "acc" else np.nanmax(norm)
        assert size == pytest.approx(sensor.get("median_norm", sensor.get("peak_norm")), abs=0.002)
