"""A drinking recording, saved in the ways people save it, gives the authors' movements."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pytest

from replay import ReadOptions, open_recording
from streamer import analyze, load_settings
from tests.support.files import GYRO, UNIX, samples, table, write_apdm, xdf

PUBLISHED = ["analysis=movement", "windows.mode=whole", "movement.merge_lower_bound=false"]
NAMED = [f"Wrist Gyro {axis} (°/s)" for axis in "XYZ"]


def german_spreadsheet(t, gyro):
    text = table(["Zeit (ms)", *NAMED], np.rint(t * 1000), np.degrees(gyro).round(5), delimiter=";")
    return (
        ("Trinken, Versuch 1;;;\n;;;\n" + text.replace(".", ",") + ";;;\n")
        .replace("\n", "\r\n")
        .encode("cp1252")
    )


def unicode_text(t, gyro):
    dates = [f"{datetime.fromtimestamp(UNIX + each, UTC):%d/%m/%Y %T.%f}"[:-3] for each in t]
    header = ["Timestamp", *(f"RWrist.gyroscope.{axis}" for axis in "xyz")]
    rows = table(["", "rad/s", "rad/s", "rad/s"], dates, gyro, delimiter="\t")
    return gzip.compress(("\t".join(header) + "\n" + rows).encode("utf-16"), 1)


def cut_xdf(t, gyro):
    jitter = np.random.default_rng(0).uniform(-0.002, 0.002, len(t))
    return xdf(("imu", "IMU", [(name, "deg/s") for name in GYRO], 900 + t + jitter, np.degrees(gyro), 1.5))[
        :-10
    ]


def movements(recording):
    events = analyze(recording, load_settings(overrides=PUBLISHED))
    spans = [(e.start, e.end) for e in events if (e.type, e.status) == ("movement", "final")]
    return np.rint((np.array(spans) - recording.start) * 100)


def expected(data, number):
    return np.loadtxt(data / "drinking" / f"drinking_{number}.expected.csv", delimiter=",", skiprows=1)[:, :2]


@pytest.mark.parametrize("save", [german_spreadsheet, unicode_text, cut_xdf, None])
def test_saved_variants(data, tmp_path, save):
    t, gyro = samples(open_recording(data / "drinking" / "drinking_1.h5"))
    t, path = np.arange(len(t)) / 100, tmp_path / "saved"
    if save:
        path.write_bytes(save(t, gyro))
    else:
        write_apdm(path, {"SI-000925": ("Right Wrist", UNIX + t, gyro)}, version=3)
    np.testing.assert_array_equal(movements(open_recording(path)), expected(data, 1))


def test_the_authors_own_file(data):
    path = data / "drinking" / "drinking.mat"
    second = movements(open_recording(path, ReadOptions(trial="example2")))
    np.testing.assert_array_equal(second, expected(data, 2))
    both = np.vstack([expected(data, 1), expected(data, 2) + 36_000])
    np.testing.assert_array_equal(movements(open_recording(path)), both)
