"""Real recordings of the lower back, sent live to a processor that is killed in the middle of a walk."""

import json

import numpy as np
import pytest

from tests.support.command import Running, analyze, closed_windows, kinestream, once_per_id, parse, pick
from tests.support.lsl import close_outlets, consumed, marker_outlet, outlet
from tests.support.plain_client import T0, PlainClient

CHANNELS = [f"lumbar_{kind}_{axis}" for kind in ("acc", "gyr") for axis in "xyz"]
HEIGHTS_M = {"anna": 1.55, "bruno": 1.9}


@pytest.fixture
def samples(data):
    """At 100 Hz: walks and chores, with rests that close their windows."""
    return np.loadtxt(data / "back_mobilised" / "HA001_daily1.csv.gz", delimiter=",", skiprows=1)[:, 1:]


def from_a_file(folder, subject, samples, *flags):
    path, times = folder / f"{subject}.csv", T0 + np.arange(len(samples)) / 100
    header = ",".join(["time_s", *CHANNELS])
    np.savetxt(path, np.column_stack([times, samples]), "%.6f", ",", header=header, comments="")
    return analyze(path, "--analysis", "gait", *flags)


def cut_after(contact):
    """How many samples it takes to decide a provisional contact."""
    return round((contact["decided_at"] - T0) * 100) + 1


def mid_walk(events, share):
    """A provisional contact of a bout, this far through all of them."""
    confirmed = {id for event in pick(events, "foot_contact") for id in event["supersedes"]}
    live = [event for event in pick(events, "foot_contact", "provisional") if event["id"] in confirmed]
    return live[int(share * len(live))]


def written(folder, subject):
    path = folder / "out" / "events.jsonl"
    return (
        [event for event in parse(path.read_text()) if event["subject"] == subject] if path.exists() else []
    )


def has_stored(folder, subject, contact):
    """Whether the contact is on disk, and so the samples that decided it."""
    stored = pick(written(folder, subject), "foot_contact", "provisional")
    return any(abs(event["start"] - contact["start"]) < 0.01 for event in stored)


def pieces(first, stop, seed):
    """Slices of 1 to 150 samples."""
    edges = first + np.cumsum([0, *np.random.default_rng(seed).integers(1, 150, stop - first)])
    return list(map(slice, edges[edges < stop].tolist(), np.minimum(edges[1:], stop).tolist()))


def send(client, subject, samples, first, stop):
    for rows in pieces(first, stop, seed=first):
        message = {"t0": T0 + rows.start / 100, "rate_hz": 100, "channels": CHANNELS}
        client.send(subject, json.dumps(message | {"samples": samples[rows].tolist()}), topic="samples/back")


def assert_same_gait(found, expected):
    for kind in (("foot_contact", "provisional"), ("foot_contact", "final"), ("gait_bout", "final")):
        ours, theirs = (dict(leaves(pick(events, *kind))) for events in (found, expected))
        assert ours == pytest.approx(theirs, abs=1e-3)
    assert sum(event["data"]["speed_m_s"] is not None for event in pick(found, "foot_contact")) > 10


def leaves(value, path=()):
    """The values within events, by their paths. Ids are left out, for they depend on a stream's name."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if key == "supersedes":
                yield (*path, key), len(inner)
            elif key not in ("id", "window"):
                yield from leaves(inner, (*path, key))
    else:
        yield path, value


def test_over_mqtt_two_people_get_the_events_of_analyze_with_their_own_heights(broker, samples, tmp_path):
    table = tmp_path / "people.csv"
    table.write_text("subject,height_m\n" + "".join(f"{name},{m}\n" for name, m in HEIGHTS_M.items()))
    expected = {name: from_a_file(tmp_path, name, samples, "--height", m) for name, m in HEIGHTS_M.items()}
    command, sent = ("run", "--mqtt", broker.url, "--out", "out", "--analysis", "gait"), 0
    with PlainClient(broker) as client:
        for share, flags in ((0.3, ("--participants", table)), (0.7, ())):
            contact = mid_walk(expected["anna"], share)
            with Running(tmp_path, *command, *flags) as run:
                run.ready()
                for name in HEIGHTS_M:
                    send(client, name, samples, sent, cut_after(contact))
                sent = cut_after(contact)
                for name in HEIGHTS_M:  # a height is stored with its person's first samples
                    run.until(lambda name=name, contact=contact: has_stored(tmp_path, name, contact))
        for name in HEIGHTS_M:  # while no processor runs
            send(client, name, samples, sent, len(samples))
            client.mark(name, "end")
        with Running(tmp_path, *command) as run:
            run.until(lambda: len(list(tmp_path.glob("out/recordings/*/*.h5"))) == 2)
            run.stop()
    table.unlink()
    again = parse(kinestream("analyze", *sorted(tmp_path.glob("out/recordings/*/*.h5"))).stdout)
    speeds = []
    for name in HEIGHTS_M:
        live = written(tmp_path, name)
        assert_same_gait(live, expected[name])
        assert once_per_id(event for event in again if event["subject"] == name) == once_per_id(live)
        speeds.append(np.array([bout["data"]["speed_m_s"] or np.nan for bout in pick(live, "gait_bout")]))
    assert np.nanmin(speeds[1] / speeds[0]) > 1.15


def test_who_is_first_heard_after_a_restart_without_the_table_has_no_height_and_is_told(
    broker, samples, tmp_path
):
    (tmp_path / "people.csv").write_text("subject,height_m\nanna,1.55\nbruno,1.9\n")
    command = ("run", "--mqtt", broker.url, "--out", "out", "--analysis", "gait")
    with Running(tmp_path, *command, "--participants", "people.csv") as run:
        run.ready()
    with PlainClient(broker) as client, Running(tmp_path, *command) as run:
        run.ready()
        send(client, "bruno", samples, 0, len(samples))
        client.mark("bruno", "end")
        run.until(lambda: list(tmp_path.glob("out/recordings/bruno/*.h5")))
        events = run.stop()
    assert {bout["data"]["speed_m_s"] for bout in pick(events, "gait_bout")} == {None}
    assert "no_height" in [event["data"].get("reason") for event in pick(events, "sensor")]


@pytest.fixture
def new_outlets():
    """Opens the device's outlets for one reader: an outlet is slow to notice that its last has died."""

    def opened():
        outlets = outlet("Back", labels=CHANNELS, units=["m/s^2"] * 3 + ["rad/s"] * 3), marker_outlet()
        consumed(*outlets)
        return outlets

    yield opened
    close_outlets()


def push(back, samples, first, stop):
    for rows in pieces(first, stop, seed=first):
        back.push_chunk(samples[rows], (T0 + np.arange(rows.start, rows.stop) / 100).tolist())


def test_over_lsl_the_events_are_those_of_analyze(samples, new_outlets, tmp_path):
    flags = ("--height", 1.59)
    expected = from_a_file(tmp_path, "p", samples, *flags)
    command = ("run", "--lsl", "Back", "--subject", "p", "--out", "out", "--analysis", "gait", *flags)
    contact = mid_walk(expected, 0.5)
    with Running(tmp_path, *command) as run:
        run.ready()
        back, markers = new_outlets()
        push(back, samples, 0, cut_after(contact))
        run.until(lambda: has_stored(tmp_path, "p", contact))
    close_outlets()
    with Running(tmp_path, *command) as run:
        run.ready()
        back, markers = new_outlets()
        push(back, samples, cut_after(contact), len(samples))
        markers.push_sample(["end"])
        run.until(lambda: len(closed_windows(written(tmp_path, "p"))) == len(closed_windows(expected)))
        run.stop()
    assert_same_gait(written(tmp_path, "p"), expected)
