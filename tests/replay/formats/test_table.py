import gzip
import itertools
import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pytest

from replay import InputError, Marker, open_recording
from streamer import analyze, load_settings
from tests.support.files import GYRO, UNIX, read, samples, table, wave

T = np.arange(300) / 100
RAD = wave(T).round(6)
DEG = np.degrees(RAD).round(5)
CLEAN = table(["time_s", *GYRO], T, RAD)
NAMED = [f"Wrist Gyro {axis} (°/s)" for axis in "XYZ"]
BARE = [f"Wrist Gyro {axis}" for axis in "XYZ"]


def dates(form, start=UNIX):
    return [datetime.fromtimestamp(start + t, UTC).strftime(form) for t in T]


def assert_clean(recording, start=0):
    t, values = samples(recording)
    assert (recording.channels, recording.streams[0].rate_hz) == (GYRO, 100)
    np.testing.assert_allclose(t, start + T, rtol=0, atol=1e-5)
    np.testing.assert_allclose(values, RAD, atol=1e-6)


def test_a_clean_file_is_read_exactly(tmp_path):
    recording = read(tmp_path, gzip.compress(CLEAN.encode()), "trial 2.5kmh.csv.gz")
    assert (recording.subject, recording.notes, recording.markers) == ("trial 2.5kmh", (), ())
    np.testing.assert_array_equal(samples(recording)[1], RAD)


@pytest.mark.parametrize(
    ("delimiter", "decimal"), [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]
)
@pytest.mark.parametrize(
    ("label", "unit", "stamps", "start"),
    [
        ("Time", "s", T, 0),
        ("Time", "ms", UNIX * 1000 + np.arange(300) * 10, UNIX),
        ("Date", "", dates("%FT%T.%f"), UNIX),
    ],
)
def test_ways_of_saving_combined(tmp_path, delimiter, decimal, label, unit, stamps, start):
    encodings = itertools.cycle(["utf-8-sig", "utf-16", "cp1252"])
    for title, units_row, empty_rows in itertools.product([False, True], repeat=3):
        header = [label, *BARE] if units_row else [f"{label} ({unit})" if unit else label, *NAMED]
        lines = table(header, stamps, DEG, delimiter=delimiter).replace(".", decimal).splitlines()
        lines[1:1] = [delimiter.join([unit, *["°/s"] * 3])] * units_row
        lines[100:100] = ["", delimiter * 3] * empty_rows
        lines[:0] = ["Drinking, trial 1; café", f"Subject{delimiter}7", f"1{delimiter}2", ""] * title
        text = "\r\n".join(lines + [delimiter * 3] * empty_rows)
        assert_clean(read(tmp_path, text.encode(next(encodings))), start)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# " + CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").replace("\n", ",\n"),
        CLEAN.upper(),
        "".join(
            '"' + line.replace(",", '"|"').replace(".", ",").replace("|", ",") + '"\n'
            for line in CLEAN.split()
        ),
        CLEAN.replace("-", "−"),
        CLEAN.replace("\n1.0,", "\n# a comment, with, many, commas, in, it\n" + CLEAN.split()[0] + "\n1.0,")
        + "Mean,1,2,3\n",
        CLEAN + "3.0,0.5,0.",
        CLEAN + "3.0,0.5,0.5,0.1",
        CLEAN.rstrip(),
        table(["time", "delta time (ms)", *GYRO], T, [10] * 300, RAD),
        table(["time", "reaction time (ms)", *GYRO], T, 20 + np.arange(300) % 7, RAD),
        table(["time", "seconds_elapsed", *GYRO], ["1.66333E+18"] * 300, T, RAD),
        "baud rate: 115200\nbandwidth 42 Hz, sampling rate: 0.1 kHz\n" + table(GYRO, RAD),
        ",Wrist,,\n" + table(["t", "Gyro X [dps]", "Gyro Y [dps]", "Gyro Z [dps]"], T, DEG),
        table([*GYRO, "timestamp"], RAD, np.arange(300) * 10_000),
        table(
            ["Zeit (ms)", *GYRO],
            [f"{ms:,}".replace(",", "'") for ms in range(0, 3000, 10)],
            RAD,
            delimiter=";",
        )
        .replace(".", ",")
        .replace("'", "."),
        table(['"Time\n(s)"', *(f'"{name}\n(°/s)"' for name in BARE)], T, DEG),
        table([*"abcde", "t", *GYRO], [[*"vwxyz"]] * 300, T, RAD),
        "Sample rate: 100 Hz\n" + table(GYRO, RAD),
        table(["time", *GYRO], [f"00:{t:06.3f}" for t in T], RAD),
        table(["t", *(f"Wrist Gyro (°/s) {axis}" for axis in "XYZ")], T, DEG),
        table(["t", *(f"wrist_gyro_dps_{axis}" for axis in "xyz")], T, DEG),
        table(["t", *(f"{name} [filtered]" for name in NAMED)], T, DEG),
        table(["t", *(f"Wrist {axis} (°/s)" for axis in "XYZ")], T, DEG),
        table(["t", *(f"Wrist ω{axis} (° / s)" for axis in "xyz")], T, DEG),
        "Units: s, deg/s\n" + table(["t", *GYRO], T, DEG),
        "Unit 7, range 2000 deg/s\n" + CLEAN,
        "Drinking, left, seated, cup, full\n" + CLEAN.replace(",", "\t").replace(".", ","),
    ],
    ids=range(29),
)
def test_other_habits(tmp_path, text):
    assert_clean(read(tmp_path, text))


@pytest.mark.parametrize(
    "form",
    [
        "%F %T.%f",
        "%FT%T.%fZ",
        "%d.%m.%Y %T,%f",
        "%d/%m/%Y %T.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %T.%f",
        "%Y%m%dT%H%M%S.%f",
        "%F_%H-%M-%S.%f",
        "%F %T.%f CET",
    ],
)
def test_dates(tmp_path, form):
    assert_clean(read(tmp_path, table(["when", *GYRO], dates(form), RAD, delimiter="\t")), UNIX)


def test_a_date_column_beside_a_time_column(tmp_path):
    assert_clean(read(tmp_path, table(["Date", "Time", *GYRO], dates("%F"), dates("%T.%f"), RAD)), UNIX)


@pytest.mark.parametrize("form", ["%d/%m/%Y %T.%f", "%m/%d/%Y %T.%f"])
def test_an_ambiguous_date_passes_midnight_without_a_gap(tmp_path, form):
    start = datetime(2024, 2, 3, 23, 59, 59, tzinfo=UTC).timestamp()
    recording = read(tmp_path, table(["time", *GYRO], dates(form, start), RAD))
    assert_clean(recording, start)
    assert recording.notes == ()


@pytest.mark.parametrize(
    ("text", "cause", "options"),
    [
        (table(GYRO, RAD), "--rate HZ", {"rate_hz": 100}),
        (table(["time", *GYRO], range(300), RAD), "--rate HZ if it counts samples", {"rate_hz": 100}),
        (table(["Time (ticks)", *GYRO], range(0, 30000, 100), RAD), "is a count", {"rate_hz": 100}),
        (
            table(["t", *GYRO], T, RAD * 1000).replace("\n", "\n,counts,counts,counts\n", 1),
            "'counts'",
            {"units": {"gyr": "0.001"}},
        ),
        (table(["t", *GYRO], dates("%F %H:%M"), RAD), "does not advance: add --rate", {"rate_hz": 100}),
        (table(["clock", *GYRO], T, RAD), "files.time=COLUMN", {"time": "clock"}),
        (
            table(["time_s", *BARE], T, RAD),
            "'Wrist Gyro X' names no unit.*--units gyr=",
            {"units": {"gyr": "rad/s"}},
        ),
        (
            table(["t", *(f"{name} (LSB)" for name in BARE)], T, RAD * 1000),
            "'LSB'",
            {"units": {"gyr": "0.001"}},
        ),
        (
            CLEAN.partition("\n")[2],
            "no header",
            {
                "map": {
                    f"column{i}": name
                    for i, name in enumerate(["time_s", *(f"{g} (rad/s)" for g in GYRO)], 1)
                }
            },
        ),
    ],
    ids=range(9),
)
def test_what_is_unclear_is_refused_and_the_flag_settles_it(tmp_path, text, cause, options):
    with pytest.raises(InputError, match=f"p01.csv: .*{cause}"):
        read(tmp_path, text)
    assert_clean(read(tmp_path, text, **options))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (CLEAN.split()[0], "no rows of numbers"),
        ("\n".join(CLEAN.split()[:2]), "only one sample"),
        (CLEAN.replace("\n2.0,", "\n2.0,oops"), "line 202: 'oops.*'wrist_gyr_x' is not a number"),
        (CLEAN.replace(".", ","), "line 2 has 8 cells, the header 4 .*decimal commas"),
        (CLEAN.replace("\n2.0,", '\n2.0,"'), "quote .* never closed"),
        (CLEAN.replace("wrist_gyr_y", "Wrist Gyro X (dps)"), "both wrist_gyr_x"),
        (table(["time", *GYRO], [f"{t} s" for t in T], RAD), "'0.0 s' in column 'time'"),
        (bytes(range(256)) * 4, "not a recording in a known format"),
        (CLEAN.replace("\n2.0,", "\n2.0,1.2."), "line 202: '1.2.*is not a number"),
        (b"PK\x03\x04", "the zip is damaged or cut short"),
    ],
    ids=range(11),
)
def test_bad_files_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        samples(read(tmp_path, text))


def test_units_that_the_values_prove_need_no_flag(tmp_path):
    g = [0, 0, 1] + RAD / 10
    recording = read(tmp_path, table(["t", *BARE, "Wrist Ax", "Wrist Ay", "Wrist Az"], T, DEG, g))
    np.testing.assert_allclose(samples(recording)[1], np.hstack([RAD, g * 9.80665]), atol=1e-6)
    assert "taken as deg/s" in recording.notes[0] and "taken as g" in recording.notes[1]


def test_the_flag_gives_way_to_the_header_but_not_to_a_canonical_name(tmp_path):
    assert_clean(read(tmp_path, table(["t", *GYRO], T, DEG), units={"gyr": "deg/s"}))
    recording = read(tmp_path, table(["t", *NAMED], T, DEG), units={"gyr": "rad/s"})
    assert_clean(recording)
    assert "not applied" in recording.notes[0]


def test_a_sensor_without_a_location(tmp_path):
    text = table(["t", "Gyro X (rad/s)", "Gyro Y", "Gyro Z"], T, RAD)
    assert "--map sensor=LOCATION" in read(tmp_path, text).notes[0]
    assert_clean(read(tmp_path, text, map={"sensor": "wrist"}))
    assert_clean(read(tmp_path, text, "p01_wrist.csv"))


def test_blanks_pass_as_nan_and_unknown_columns_are_kept(tmp_path):
    values = RAD.copy()
    values[50:60], values[70, 1] = np.nan, np.nan
    text = table(["t", *GYRO, "Battery (%)", "who"], T, values, 90 - T, ["p01"] * 300)
    recording = read(tmp_path, text.replace("0.7,0.841471,,", "0.7,0.841471,#N/A,"))
    assert recording.channels == (*GYRO, "Battery (%)") and "who" in recording.notes[0]
    np.testing.assert_array_equal(samples(recording)[1], np.column_stack([values, 90 - T]))


def test_nan_rows_keep_their_place_where_rows_are_the_clock(tmp_path):
    text = table(GYRO, RAD[:100]) + "NaN,NaN,NaN\n,,\n" + table(GYRO, RAD[101:]).partition("\n")[2]
    np.testing.assert_array_equal(samples(read(tmp_path, text, rate_hz=100))[1][101:], RAD[101:])


def test_sensors_at_different_rates_become_streams(tmp_path):
    t = np.arange(3000) / 1000
    gyro = np.full((3000, 3), np.nan)
    gyro[::10] = RAD
    shared = table(["t", "emg_TA_L", *GYRO], t, wave(t, 1), gyro)
    padded = np.vstack([np.column_stack([T, RAD]), np.full((2700, 4), np.nan)])
    side_by_side = table(["Time (s)", "emg_TA_L", "Time (s)", *GYRO], t, wave(t, 1), padded)
    for text in (shared, side_by_side):
        recording = read(tmp_path, text)
        assert [(stream.name, stream.rate_hz) for stream in recording.streams] == [
            ("emg", 1000),
            ("wrist", 100),
        ]
        np.testing.assert_array_equal(samples(recording, 0)[1], wave(t, 1))
        np.testing.assert_array_equal(samples(recording, 1)[1], RAD)


def test_a_column_that_names_the_sensor_of_each_row(tmp_path):
    both = np.stack([RAD, -RAD], axis=1).reshape(-1, 3)
    header = ["t", "sensor", "gx (rad/s)", "gy", "gz"]
    recording = read(tmp_path, table(header, T.repeat(2), ["LShank", "RShank"] * 300, both))
    assert [stream.name for stream in recording.streams] == ["left_shank", "right_shank"]
    np.testing.assert_array_equal(samples(recording, 1)[1], -RAD)


def test_rows_numbered_in_a_column_that_the_header_lacks(tmp_path):
    recording = read(tmp_path, table(["time_s", *GYRO], range(1, 301), T, RAD))
    np.testing.assert_array_equal(recording.signal(*GYRO).values, RAD)


def test_numbers_of_every_length_and_form_are_read_exactly(tmp_path):
    values = wave(T) * 10.0 ** np.arange(-150, 150)[:, None]
    np.testing.assert_array_equal(samples(read(tmp_path, table(["t", *GYRO], T, values)))[1], values)
    assert_clean(read(tmp_path, CLEAN.replace(",0.", ",+.")))


def test_a_marker_named_end_ends_a_task_and_not_the_file(tmp_path):
    labels = [{50: "start", 100: "End"}.get(row, "") for row in range(300)]
    recording = read(tmp_path, table(["time_s", *GYRO, "marker"], T, RAD, labels))
    assert [marker.label for marker in recording.markers] == ["start", "End"]

    def windows(setting):
        events = analyze(recording, load_settings(overrides=[setting]))
        return [(e.start, e.end) for e in events if e.type == "window" and e.data["state"] == "closed"]

    assert windows('windows.given=["@1:@2", "2:2.5"]') == [(0.5, 1), (2, 2.5)]
    assert windows("windows.mode=markers") == [(0.5, 1)]
    assert windows("windows.mode=whole") == [pytest.approx((0, 3), abs=0.011)]


def test_marker_columns(tmp_path):
    events = [""] * 300
    events[10], events[250] = "start", '"cup, <b>""full""</b>\nagain"'
    text = table(["t", *GYRO, "Trigger", "Event"], T, RAD, 3 * (T >= 2), events)
    recording = read(tmp_path, text.replace("\n1.0,", "\n0.995,,,,0,own row\n1.0,"))
    assert_clean(recording)
    assert recording.markers == (
        Marker("start", 0.1),
        Marker("own row", 0.995),
        Marker("3", 2.0),
        Marker('cup, <b>"full"</b>\nagain', 2.5),
    )


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(rows):
        path = tmp_path / f"{rows}.csv"
        tail = ",0.123456789012" * 18
        header = ",".join(["time_s", *(f"c{i}" for i in range(18))])
        path.write_text(header + "\n" + "".join(f"{i / 100}{tail}\n" for i in range(rows)))
        tracemalloc.start()
        try:
            assert sum(len(chunk.samples) for chunk in open_recording(path).items()) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The added samples take 7 MB. Their stamps are held until there are 4 MB of them.
    assert peak(60_000) - peak(10_000) < 2_000_000
