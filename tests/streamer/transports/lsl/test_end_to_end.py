"""The installed command, with real recordings over real LSL."""

import h5py
import numpy as np
import pytest

from tests.support.command import Running, analyze, kinestream, pick
from tests.support.lsl import consumed, lsl_clock, marker_outlet, outlet

PUBLISHED = ["--analysis", "movement", "--windows", "whole", "--set", "movement.merge_lower_bound=false"]
YEARS_AGO = 1_500_000_000.0


def windows(events, state):
    return [event for event in events if event["type"] == "window" and event["data"]["state"] == state]


def next_window(run, after=()):
    """The events beyond `after`, once `end` has closed their window."""
    run.until(lambda: windows(run.events[len(after) :], "closed"), "the window to close")
    return run.events[len(after) :]


def assert_authors_movements(events, data, number):
    expected = np.loadtxt(data / "drinking" / f"drinking_{number}.expected.csv", delimiter=",", skiprows=1)
    found = np.array([[event["start"], event["end"]] for event in pick(events, "movement")])
    np.testing.assert_allclose((found - windows(events, "opened")[0]["start"]) * 100, expected, atol=0.01)


def contacts(events, status):
    return sorted(pick(events, "foot_contact", status), key=lambda event: event["start"])


def test_replay_to_run_gives_the_authors_movements(data, tmp_path):
    with Running(tmp_path, "run", "--lsl", *PUBLISHED).ready() as run:
        for number in (1, 2):
            earlier = run.events
            kinestream("replay", data / "drinking" / f"drinking_{number}.h5", "--to", "lsl", "--speed", "max")
            assert_authors_movements(next_window(run, earlier), data, number)
        run.stop()


def test_a_plain_outlet_in_degrees_gives_the_authors_movements(data, tmp_path):
    with Running(tmp_path, "run", "--lsl", "Lab IMU", *PUBLISHED).ready() as run:
        samples, markers = outlet("Lab IMU", units="deg/s", form="float32"), marker_outlet()
        consumed(samples, markers)
        for number, origin in ((1, YEARS_AGO), (2, lsl_clock())):
            with h5py.File(data / "drinking" / f"drinking_{number}.h5") as file:
                (sensor,) = file["Sensors"].values()
                degrees = np.degrees(sensor["Gyroscope"][:])
            earlier = run.events
            samples.push_chunk(degrees, (origin + np.arange(len(degrees)) / 100).tolist())
            markers.push_sample(["end"])
            assert_authors_movements(next_window(run, earlier), data, number)
        assert windows(run.stop(), "opened")[0]["start"] == YEARS_AGO


@pytest.mark.parametrize("name", ["gait_insoles/P03_walk_01", "back_mobilised/HA001_walk1"])
def test_a_replayed_walk_gives_the_contacts_of_analyze(data, tmp_path, name):
    walk = data / f"{name}.csv.gz"
    expected = analyze(walk, "--analysis", "gait")
    with Running(tmp_path, "run", "--lsl", "--analysis", "gait").ready() as run:
        kinestream("replay", walk, "--to", "lsl", "--speed", 5)
        next_window(run)
        events = run.stop()
    shift = windows(events, "opened")[0]["start"] - windows(expected, "opened")[0]["start"]
    for status in ("provisional", "final"):
        live, offline = contacts(events, status), contacts(expected, status)
        assert len(offline) > 5
        assert [event["data"]["side"] for event in live] == [event["data"]["side"] for event in offline]
        np.testing.assert_allclose(
            [event["start"] - shift for event in live], [event["start"] for event in offline], atol=1e-4
        )
