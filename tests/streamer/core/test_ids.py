"""One id names one event, in whichever of a person's recordings."""

from types import SimpleNamespace

import numpy as np
import pytest

from replay import Chunk, Marker, simulate
from replay.simulator import Drink, Sit, Stand, Tug, Walk
from streamer import Analysis, Finding, Pipeline, Tap, Track, load_settings
from tests.support.files import GYRO
from tests.support.items import by_id, columns, cut, load, of, run, whole

SCRIPT = (Sit(3), Tug(), Drink(1), Stand(2), Walk(10), Stand(6))
WINDOWS = [(), ("windows.mode=whole",), ("windows.mode=markers",), ("windows.given=1:30",)]


def recorded(seed):
    """The same movements at the same times, with other noise: the worst case for ids."""
    (chunk,) = whole(simulate(SCRIPT, seed=seed).recording)
    return chunk


def with_trouble(chunk):
    return [Marker("start", 1.0), *(part for part in cut(chunk) if part.t0 != 2.0)]


@pytest.mark.parametrize("windows", WINDOWS)
def test_two_recordings_that_start_at_zero_share_no_id(windows):
    first, second = (run(with_trouble(recorded(seed)), *windows) for seed in (1, 2))
    assert {"window", "sensor", "gap", "foot_contact", "movement"} <= {event.type for event in first}
    assert not by_id(first).keys() & by_id(second).keys()


def test_nor_do_two_real_walks_of_one_person(data):
    walks = [load(path) for path in sorted((data / "gait_insoles").glob("P02_*_0?.csv.gz"))[:2]]

    def shared(*settings):
        first, second = (by_id(run(cut(walk, 100), *settings)) for walk in walks)
        return [key for key in first.keys() & second.keys() if first[key] != second[key]]

    assert shared("id_version=1")
    assert not shared()


def test_recordings_that_begin_alike_share_only_the_events_that_are_alike():
    one, other = recorded(1), recorded(2)
    samples = np.concatenate([one.samples[:100], other.samples[100:]])
    first, second = (
        by_id(run(cut(chunk), "windows.mode=whole"))
        for chunk in (one, Chunk(one.stream, one.channels, samples, one.t0, one.rate_hz))
    )
    shared = first.keys() & second.keys()
    assert shared
    assert all(first[key] == second[key] for key in shared)


@pytest.mark.parametrize("windows", WINDOWS)
def test_movements_without_noise_that_begin_and_end_alike_differ_in_their_ids(windows):
    def events(peak, count):
        gyro = np.zeros((count, 3))
        gyro[500:550, 0] = gyro[1000:1050, 0] = peak * np.sin(np.pi * np.arange(50) / 50) ** 2
        return by_id(run([Marker("start", 1.0), *cut(Chunk("w", GYRO, gyro, 0.0, 100.0))], *windows))

    first, second = events(2, 2500), events(3, 4000)
    assert len(of(first.values(), "movement")) == 2
    assert [first[key] for key in first.keys() & second.keys() if first[key] != second[key]] == []


def test_ids_survive_single_precision_and_another_split_into_streams():
    chunk = recorded(1)
    rounded = Chunk(chunk.stream, chunk.channels, chunk.samples.astype("f4"), chunk.t0, chunk.rate_hz)
    split = [part for kind in ("acc", "gyr") for part in cut(columns(rounded, kind, kind))]
    expected, events = run(cut(chunk)), run(sorted(split, key=lambda part: part.t0))
    for kind, status in (("foot_contact", "provisional"), ("foot_contact", "final"), ("tug", "final")):
        ids = {event.id for event in of(expected, kind, status)}
        assert ids
        assert {event.id for event in of(events, kind, status)} == ids


@pytest.mark.parametrize(
    ("version", "ids"),
    [
        (1, "e85a2060 ce0692b0 6c666d11 a3cf537b b3f8f954"),
        (2, "d5d832d3 6ef037d1 db0cf424 a4c235cc 1a1e48e3"),
    ],
)
def test_the_ids_of_a_released_version_never_change(version, ids):
    """A resumed recording would repeat its events. Make a new `id_version` instead."""

    class Fixed(Analysis):
        name = "fixed"

        def tracks(self, channels):
            return [Track("wrist", GYRO, (Tap("wrist", GYRO),))]

        def detector(self, tap, rate_hz, t0):
            return SimpleNamespace(push=lambda samples: [Finding("mark", 1.0, 2.0)])

        def finalize(self, window, carry):
            return [Finding("mark", 1.0, 2.5)], carry

    settings = load_settings(None, [f"id_version={version}"])
    vars(settings)["analyses"] = (Fixed(None),)
    pipeline = Pipeline("p", settings)
    events = pipeline.process(Chunk("w", GYRO, np.arange(900).reshape(-1, 3) / 1000, 0.0, 100.0))
    assert [event.id[:8] for event in events + pipeline.finish()] == ids.split()
