"""`inspect` on a sender that changes its channels or rate: as `run` stored it, and live."""

import base64
import json
import re
from typing import NamedTuple

import numpy as np
import pytest

from replay import Chunk
from replay.store.writing import store_recording
from streamer.offline.inspection.capture import LiveCapture
from tests.support.broker import Mosquitto
from tests.support.command import Running, kinestream, parse
from tests.support.files import GYRO, UNIX, wave
from tests.support.lsl import consumed, lsl_clock, outlet
from tests.support.plain_client import PlainClient

ACC = ("wrist_acc_x", "wrist_acc_y", "wrist_acc_z")


class Part(NamedTuple):
    """A stretch in which a sender stays the same. Its values tell the time and the channel."""

    channels: tuple[str, ...]
    start: float
    stop: float
    rate_hz: int = 100

    @property
    def t(self):
        return self.start + np.arange(round((self.stop - self.start) * self.rate_hz)) / self.rate_hz

    def values(self, *channels):
        return np.column_stack([self.t / 10 + (GYRO + ACC).index(name) for name in channels or self.channels])

    def messages(self, stamp=lambda t: {"t0": UNIX + t[0]}):
        size, header = self.rate_hz // 10, {"channels": self.channels, "rate_hz": self.rate_hz}
        t, values = self.t, self.values()
        return [
            header | stamp(t[at : at + size]) | {"samples": values[at : at + size].tolist()}
            for at in range(0, len(t), size)
        ]


CHANGES = {
    "added": [Part(GYRO, 0, 5), Part(GYRO + ACC, 5, 8)],
    "dropped": [Part(ACC + GYRO, 0, 5), Part(GYRO, 5, 8)],
    "replaced": [Part(ACC, 0, 5), Part(GYRO, 5, 8)],
    "reordered": [Part(GYRO + ACC, 0, 5), Part((ACC + GYRO)[::-1], 5, 8)],
    "slower": [Part(GYRO, 0, 5), Part(GYRO, 5, 8, 50)],
    "back": [Part(GYRO, 0, 5), Part(GYRO + ACC, 5, 8), Part(GYRO, 8, 10)],
    "rate_back": [Part(GYRO, 0, 5), Part(GYRO, 5, 8, 200), Part(GYRO, 8, 10)],
    "paused": [Part(GYRO, 0, 5), Part(GYRO + ACC, 7, 9)],
    "restarted": [Part(GYRO, 4, 9), Part(GYRO + ACC, 0, 10)],
}
NOTES = {
    "added": ["wrist#2 from 5.000 s; it added wrist acc"],
    "dropped": ["wrist#2 from 5.000 s; it dropped wrist acc"],
    "replaced": ["wrist#2 from 5.000 s; it added wrist gyr; it dropped wrist acc"],
    "reordered": ["wrist#2 from 5.000 s; it reordered its channels"],
    "slower": ["wrist#2 from 5.000 s; it changed from 100 to 50 Hz"],
    "back": ["wrist#2 from 5.000 s; it added wrist acc", "wrist#3 from 8.000 s; it dropped wrist acc"],
    "rate_back": [
        "wrist#2 from 5.000 s; it changed from 100 to 200 Hz",
        "wrist#3 from 8.000 s; it changed from 200 to 100 Hz",
    ],
    "paused": ["wrist#2 from 7.000 s; it added wrist acc"],
    "restarted": ["wrist#2 from 0.000 s; it added wrist acc; it set its clock back"],
}
# Each panel's title, and the parts that it draws.
PANELS = {
    "added": {"wrist gyr": [0, 1], "wrist acc": [1]},
    "dropped": {"wrist acc": [0], "wrist gyr": [0, 1]},
    "replaced": {"wrist acc": [0], "wrist gyr": [1]},
    "reordered": {"wrist gyr": [0, 1], "wrist acc": [0, 1]},
    "slower": {"wrist gyr": [0], "wrist gyr (wrist#2)": [1]},
    "back": {"wrist gyr": [0, 1, 2], "wrist acc": [1]},
    "rate_back": {"wrist gyr": [0, 2], "wrist gyr (wrist#2)": [1]},
    "paused": {"wrist gyr": [0, 1], "wrist acc": [1]},
    "restarted": {"wrist gyr": [0], "wrist gyr (wrist#2)": [1], "wrist acc": [1]},
}
STAMPS = {
    "per_sample": lambda t: {"t": (UNIX + t).tolist()},
    "milliseconds": lambda t: {"t0": (UNIX + t[0]) * 1000},
}


def sent():
    """Each subject's messages."""

    def messages(parts, *stamp):
        return [message for part in parts for message in part.messages(*stamp)]

    with_nan = messages(CHANGES["back"])
    with_nan[60]["samples"][3][4] = with_nan[90]["samples"][0][0] = with_nan[90]["samples"][1][0] = None
    return {
        **{name: messages(parts) for name, parts in CHANGES.items()},
        **{name: messages(CHANGES["added"], stamp) for name, stamp in STAMPS.items()},
        "unstamped": messages(CHANGES["added"], lambda t: {}),
        "stray": messages([Part(GYRO, 0, 3), Part(ACC, 3, 3.1), Part(GYRO, 3, 5)]),
        "with_nan": with_nan,
        "in_g": [
            m | {"units": {"acc": "g"}} if len(m["channels"]) > 3 else m for m in messages(CHANGES["added"])
        ],
    }


@pytest.fixture(scope="module")
def inspected(tmp_path_factory):
    """A folder, and the summaries by source and subject. `run` and `inspect` share one broker."""
    folder, subjects = tmp_path_factory.mktemp("changed"), sent()
    with (
        Mosquitto(folder, ["allow_anonymous true", "max_queued_messages 10000"]) as broker,
        Running(folder, "run", "--mqtt", broker.url, "--out", "out") as run,
        Running(folder, "inspect", "--mqtt", broker.url, "--json", "--seconds", 600, "--out", "live") as live,
        PlainClient(broker) as sender,
    ):
        run.ready()
        live.until(lambda: "listening" in live.log)
        for subject, messages in subjects.items():
            sender.send(subject, *map(json.dumps, messages))
            sender.mark(subject, "end")
        sender.send("last", "{")
        live.until(lambda: "warning: kinestream/last/" in live.log)
        run.until(lambda: len(list(folder.glob("out/recordings/*/*.h5"))) == len(subjects))
        summaries = {"live": live.stop()}
        run.stop()
    files = folder.glob("out/recordings/*/*.h5")
    summaries["stored"] = parse(kinestream("inspect", *files, "--json", "--out", folder / "stored").stdout)
    return folder, {(source, each["subject"]): each for source in summaries for each in summaries[source]}


def assert_lists(summary, parts):
    assert summary["start"] == pytest.approx(UNIX, abs=1e-5)
    assert summary["duration_s"] == pytest.approx(max(part.t[-1] for part in parts))
    assert [stream["name"] for stream in summary["streams"]] == ["wrist", "wrist#2", "wrist#3"][: len(parts)]
    for stream, part in zip(summary["streams"], parts, strict=True):
        assert (stream["rate_hz"], stream["samples"]) == (pytest.approx(part.rate_hz), len(part.t))
        assert [stream["start_s"], stream["end_s"]] == pytest.approx(part.t[[0, -1]], abs=1e-5)
        assert sorted(name for each in stream["sensors"] for name in each["channels"]) == sorted(
            part.channels
        )
        for sensor in stream["sensors"]:
            assert sensor["peak"] == pytest.approx(part.values(*sensor["channels"]).max())


def panels_of(page):
    return json.loads(re.search(r"const recording = (\{.*?\})\s*</script>", page.read_text("utf-8"))[1])[
        "panels"
    ]


def assert_draws(page, parts, expected):
    panels = panels_of(page)
    assert [panel["title"] for panel in panels] == list(expected)
    for panel in panels:
        drawn = [parts[number] for number in expected[panel["title"]]]
        assert [line["axis"] for line in panel["lines"]] == ["x", "y", "z"]
        for line, channel in zip(panel["lines"], GYRO if "gyr" in panel["title"] else ACC, strict=True):
            values = np.frombuffer(base64.b64decode(line["values"]), "<f4")
            (rows,) = np.nonzero(~np.isnan(values))
            t = panel["start"] + rows * panel["step"]
            assert t == pytest.approx(np.concatenate([part.t for part in drawn]), abs=1e-4)
            assert values[rows] == pytest.approx(
                np.vstack([part.values(channel) for part in drawn])[:, 0], abs=1e-4
            )


both_sources = pytest.mark.parametrize("source", ["stored", "live"])


@both_sources
@pytest.mark.parametrize("change", CHANGES)
def test_each_segment_is_listed_and_drawn_at_its_own_time(inspected, source, change):
    folder, summaries = inspected
    summary = summaries[source, change]
    assert_lists(summary, CHANGES[change])
    assert summary["notes"] == [f"wrist goes on as {note}" for note in NOTES[change]]
    gaps = [gap for stream in summary["streams"] for gap in stream["gaps"]]
    assert gaps == ([{"start_s": 4.99, "end_s": 7}] if change == "paused" else [])
    assert_draws(folder / source / f"{change}_signals.html", CHANGES[change], PANELS[change])


def test_the_text_has_a_row_for_each_sensor_of_each_segment(inspected):
    (file,) = inspected[0].glob("out/recordings/back/*.h5")
    lines = [" ".join(line.split()) for line in kinestream("inspect", file).stdout.splitlines()]
    assert lines[0] == "back: 9.99 s from 2023-11-14 22:13:20 UTC"
    assert lines[4:8] == [
        "wrist gyr 100 Hz 500 2.499 rad/s",
        "wrist gyr 100 Hz 300 2.799 rad/s",
        "wrist acc 100 Hz 300 5.799 m/s²",
        "wrist gyr 100 Hz 200 2.999 rad/s",
    ]
    assert lines[-2:] == [f"wrist goes on as {note}" for note in NOTES["back"]]


@pytest.mark.parametrize("stamps", STAMPS)
def test_stored_stamps_of_any_kind_give_the_same_times(inspected, stamps):
    folder, summaries = inspected
    assert_lists(summaries["stored", stamps], CHANGES["added"])
    assert_draws(folder / "stored" / f"{stamps}_signals.html", CHANGES["added"], PANELS["added"])


def test_stored_samples_without_stamps_are_all_drawn(inspected):
    folder, summaries = inspected
    assert [stream["samples"] for stream in summaries["stored", "unstamped"]["streams"]] == [500, 300]
    panels = panels_of(folder / "stored" / "unstamped_signals.html")
    lines = [base64.b64decode(panel["lines"][0]["values"]) for panel in panels]
    assert sum(np.isfinite(np.frombuffer(line, "<f4")).sum() for line in lines) == 500 + 2 * 300


@both_sources
def test_one_stray_message_is_no_change(inspected, source):
    summary = inspected[1][source, "stray"]
    assert_lists(summary, [Part(GYRO, 0, 5)])
    (note,) = summary["notes"]
    assert ("10 samples of wrist acc, and 0 are shown" if source == "stored" else "left out: 1") in note


@both_sources
def test_missing_values_count_in_their_own_segment(inspected, source):
    streams = inspected[1][source, "with_nan"]["streams"]
    assert [[sensor["missing_values"] for sensor in each["sensors"]] for each in streams] == [
        [0],
        [0, 1],
        [2],
    ]


def test_a_sensor_that_is_added_live_has_the_unit_that_it_declares(inspected):
    assert [sensor["unit"] for sensor in inspected[1]["live", "in_g"]["streams"][1]["sensors"]] == [
        "rad/s",
        "g",
    ]


def test_an_lsl_outlet_with_more_channels_takes_over(tmp_path):
    t = np.arange(100) / 100
    options = "--json", "--plot", "--seconds", 8, "--set", 'lsl.source_ids=["*"]'  # the first stays open
    with Running(tmp_path, "inspect", "--lsl=changing", *options) as inspecting:
        first = outlet("changing")
        consumed(first)
        first.push_chunk(wave(t).tolist(), lsl_clock() - 1)
        second = outlet("changing", labels=GYRO + ACC, units=["rad/s"] * 3 + ["m/s^2"] * 3, source_id="again")
        consumed(second)
        second.push_chunk(wave(t, 6).tolist(), lsl_clock() + 1)
        assert inspecting.process.wait(60) == 0, inspecting.log
    (summary,) = inspecting.events
    assert [(len(each["sensors"]), each["samples"]) for each in summary["streams"]] == [(1, 100), (2, 100)]
    assert summary["notes"] == []
    assert [panel["title"] for panel in panels_of(tmp_path / "lsl_signals.html")] == [
        "wrist gyr",
        "wrist acc",
    ]


def test_a_sender_that_keeps_changing_gets_few_notes():
    capture = LiveCapture()
    for number in range(100):
        channels = (GYRO, ACC)[number // 2 % 2]
        capture.add("p", Chunk("wrist", channels, wave(np.arange(10)), number / 10, 100))
    (recording,) = capture.recordings()
    assert (len(recording.streams), len(recording.notes)) == (50, 11)
    assert recording.notes[-1] == "further changes of a stream: 39"


def test_a_segment_does_not_take_the_name_of_another_stream(tmp_path):
    parts = [("w", Part(GYRO, 0, 5)), ("w#2", Part(ACC, 0, 8)), ("w", Part(GYRO[:2], 5, 8))]
    chunks = [
        Chunk(name, part.channels, part.values()[at : at + 10], part.t[at], 100.0)
        for name, part in parts
        for at in range(0, len(part.t), 10)
    ]
    capture = LiveCapture()
    with store_recording(tmp_path / "p.h5", "p", {}, {}, "1.0.0") as writer:
        for chunk in sorted(chunks, key=lambda chunk: chunk.t0):
            writer.add(chunk)
            capture.add("p", chunk)
    (summary,) = parse(kinestream("inspect", tmp_path / "p.h5", "--json").stdout)
    assert [stream["name"] for stream in summary["streams"]] == ["w", "w#2'", "w#2"]
    assert [stream.name for stream in next(capture.recordings()).streams] == ["w", "w#2'", "w#2"]
