import time
from collections import Counter

import msgspec
import numpy as np
import pytest

from replay import open_recording, simulate
from replay.items import Chunk, Marker
from replay.simulator import Stand, Walk
from streamer.core.live_stage import IDLE, SILENCE
from streamer.views.web.digest import Digests
from streamer.views.web.viewer import Viewer
from tests.support.doubts import three_clocks
from tests.support.lower_back import on_the_back
from tests.support.web import idle_service


class Bench:
    """A processor, the events it has emitted, and a viewer of it."""

    def __init__(self, service):
        self.processor, self.events = service.processor, []
        self.digests = Digests(self.processor)
        self.processor.listeners += [
            self.digests.on_events,
            lambda out: self.events.extend(e for e, _ in out),
        ]
        self.viewer = Viewer(service, self.digests)

    def frame(self, subject=None):
        return msgspec.json.decode(msgspec.json.encode(self.viewer.frame(subject)))

    def send(self, name, stream="imu", at="head", t0=0.0, ago=0.0, samples=None, rate_hz=100.0):
        samples = np.random.default_rng(0).normal(0, 0.01, (300, 3)) if samples is None else samples
        channels = tuple(f"{at}_gyr_{axis}" for axis in "xyz")
        self.processor.accept(name, Chunk(stream, channels, samples, t0, rate_hz, arrival=time.time() - ago))
        self.processor.mark(name, IDLE)  # or the clock would wait for a second chunk


@pytest.fixture
async def bench():
    async with idle_service("limits.subjects=300", "web.silent_s=60") as service:
        yield Bench(service)


async def test_the_drawn_level_crosses_the_drawn_threshold_where_movements_are_reported(bench, data):
    times, above = [], []
    for item in open_recording(data / "drinking" / "drinking_1.h5").items(0.25):
        bench.processor.accept("p", item)
        for row in bench.frame()["traces"]["rows"]:
            if "threshold" in row:
                times += list(row["t0"] + row["step_s"] * np.arange(len(row["lines"][0])))
                above += [level > row["threshold"] for level in row["lines"][0]]
    crossings = np.array(times[1:])[np.diff(above)]
    movements = [event for event in bench.events if (event.type, event.status) == ("movement", "provisional")]
    misses = [np.abs(crossings - t).min() for event in movements for t in (event.start, event.end)]
    assert len(movements) > 100 and max(misses) < 0.025
    assert np.diff(times) == pytest.approx(0.01, abs=1e-4)  # every sample, once


async def test_a_page_opened_late_has_the_counts_and_the_last_results(bench):
    for item in simulate(seconds=70, emg=True).recording.items(1.0):
        bench.processor.accept("p", item)
    await bench.processor.caught_up()
    frame = bench.frame()
    digest, settled = frame["digest"], {gone for event in bench.events for gone in event.supersedes}
    waiting = Counter(e.type for e in bench.events if e.status == "provisional" and e.id not in settled)
    assert +Counter(digest["pending"]) == waiting and waiting["movement"]
    assert digest["finals"] == Counter(event.type for event in bench.events if event.status == "final")
    assert len(digest["last"]["tug"]["phases"]) == 6 and digest["last"]["gait_bout"]["steps"] > 5
    muscle = digest["last"]["cimap"]["muscles"]["TA_L"]
    assert muscle["principal_activations_percent"] and "codes" not in muscle
    assert len(digest["rows"]) == 10 and {"tug", "movement"} <= {row["type"] for row in digest["rows"]}
    assert [row["location"] for row in frame["traces"]["rows"]][:2] == ["right_wrist", "right_thigh"]
    again = bench.frame()
    assert "digest" not in again and not any(row["lines"] for row in again["traces"]["rows"])


async def test_a_fast_signal_is_thinned_without_losing_a_spike(bench):
    samples = np.zeros((6000, 3))
    samples[1234, 1] = 3
    bench.send("p", samples=samples, rate_hz=2000.0)
    (row,) = bench.frame()["traces"]["rows"]
    line = row["lines"][1]
    assert len(line) == 300 and max(line) == 3
    assert row["t0"] + line.index(3) * row["step_s"] == pytest.approx(0.617, abs=0.02)


async def test_each_sensor_has_its_own_state(bench):
    def states():
        return {row["name"]: row["state"] for row in bench.frame()["sensors"]}

    bench.send("p", "good", "head")
    bench.send("p", "quiet", "trunk", ago=61)
    bench.send("p", "stuck", "lumbar", samples=np.ones((300, 3)))
    assert states() == {"good": "ok", "quiet": "silent", "stuck": "fault"}
    bench.send("p", "good", "head", t0=3.5)
    good, _, stuck = bench.frame()["sensors"]
    assert (good["rate_hz"], good["gaps"], good["lost_s"]) == (100, 1, pytest.approx(0.5))
    assert stuck["faults"] == ["lumbar gyr: stuck"]
    bench.processor.mark("p", SILENCE)
    assert set(states().values()) == {"silent"}
    bench.send("p", "good", "head", t0=50.0)
    assert states() == {"good": "ok", "quiet": "silent", "stuck": "silent"}
    bench.processor.mark("p", Marker("end"))
    assert set(states().values()) == {"ended"}


async def test_the_page_follows_the_next_person_unless_one_was_chosen(bench):
    assert bench.frame()["subject"] is None
    bench.send("p01")
    bench.send("p02")
    assert bench.frame()["subject"] == "p01"
    bench.processor.mark("p01", Marker("end"))
    assert [bench.frame(wish)["subject"] for wish in (None, "p01", "p03")] == ["p02", "p01", None]


async def test_a_recording_played_again_does_not_show_the_last_ones_events(bench):
    items = list(simulate(seconds=20, sensors=["right_wrist"]).recording.items(1.0))
    for item in [*items, Marker("end")]:
        bench.processor.accept("p", item)
    await bench.processor.caught_up()
    assert bench.frame()["digest"]["marks"]
    bench.processor.accept("p", items[0])
    assert not [mark for mark in bench.frame()["digest"]["marks"] if mark[1] == "final"]


async def test_many_subjects_cost_a_name_each_and_evicted_ones_are_forgotten(bench):
    for number in range(1000):
        bench.send(f"p{number}")
        if number < 999:
            bench.processor.mark(f"p{number}", Marker("end"))
            await bench.processor.caught_up()
    frame = bench.frame()
    assert (frame["subject"], len(frame["roster"]), len(frame["traces"]["rows"])) == ("p999", 300, 1)
    assert len(bench.digests) <= 600


async def test_clocks_and_doubtful_figures_are_told_in_words(bench):
    for chunk in three_clocks(start=time.time() - 40):
        bench.processor.accept("p", chunk)
    await bench.processor.caught_up()
    frame = bench.frame()
    left, back, _ = frame["sensors"]
    assert (left["state"], left["clock"]) == ("fault", "clock: -0.20 s, not corrected")
    assert left["faults"][0].startswith("its clock may be 0.2") and frame["roster"] == [["p", "fault"]]
    assert (back["clock"], back["rate"]) == ("clock: +2.40 s, corrected", "100 Hz measured (100 Hz declared)")
    texts = {row["type"]: row["text"] for row in frame["digest"]["rows"]}
    assert any("may disagree" in row["text"] for row in frame["digest"]["rows"])
    assert "doubtful, as clocks may be 0.2" in texts["gait_bout"]
    assert "step time" in frame["digest"]["last"]["gait_bout"]["doubt"]


async def test_the_lower_back_alone_shows_its_bounce_and_counts_each_step_once(bench):
    recording, _ = on_the_back(Stand(2), Walk(10), Stand(8), gyroscope=False)
    for item in recording.items(0.5):
        bench.processor.accept("p", item)
    await bench.processor.caught_up()
    frame = bench.frame()
    bounce, axes = frame["traces"]["rows"]
    assert (bounce["location"], len(bounce["lines"]), len(axes["lines"])) == ("lumbar_bounce", 1, 3)
    assert abs(np.mean(bounce["lines"])) < 0.2 and np.max(bounce["lines"]) > 3
    assert (frame["tracks"], frame["has_height"]) == (["gait/back"], False)

    contacts = [event for event in bench.events if event.type == "foot_contact"]
    sides = {event.id: event.data["side"] for event in contacts}
    finals = [event for event in contacts if event.status == "final"]
    assert any(sides[gone] != final.data["side"] for final in finals for gone in final.supersedes)
    digest = frame["digest"]
    assert (digest["finals"]["foot_contact"], digest["pending"]["foot_contact"]) == (len(finals), 0)
