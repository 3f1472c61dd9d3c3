"""Real motion, sent badly."""

import numpy as np
import pytest

from replay import Chunk, InputError, Marker
from streamer import Pipeline, load_settings
from tests.support.items import assert_settled, by_id, columns, cut, load, of, rows, run, spans

WHOLE = ("analysis=movement", "windows.mode=whole")
NOW = 1_800_000_000.0


@pytest.fixture(scope="module")
def drinking(data):
    return load(data / "drinking" / "drinking_2.h5")


@pytest.fixture(scope="module")
def minute(drinking):
    return rows(drinking, 0, 6000)


@pytest.fixture(scope="module")
def walking(data):
    return load(data / "gait_stroke" / "pp02_1Reg.csv.gz")


def states(events):
    return [event.data["state"] for event in of(events, "sensor") if event.data["state"] != "online"]


def contacts(events):
    return sorted((event.start, event.data["side"]) for event in of(events, "foot_contact"))


def f1(found, reference):
    hits = sum(any(abs(t - u) <= 0.15 and side == other for u, other in found) for t, side in reference)
    return 2 * hits / (len(found) + len(reference))


@pytest.mark.parametrize("seed", range(3))
def test_bursts_stamped_on_arrival_give_the_same_movements(drinking, seed):
    random, bursts = np.random.default_rng(seed), []
    for chunk in cut(drinking, 50):
        count = len(chunk.samples)
        arrival = chunk.t0 + count / 100 + (0.15 if not bursts else min(random.exponential(0.02), 0.15))
        bursts.append(rows(chunk, 0, count, t0=None, t=arrival + np.arange(count) * 8e-6, arrival=arrival))
    errors = spans(run(bursts, "analysis=movement")) - spans(run([drinking], "analysis=movement"))
    assert np.abs(errors - np.median(errors)).max() <= 0.05


@pytest.mark.parametrize("size", [10, 50])
def test_lost_and_reordered_messages_keep_the_contacts(walking, size):
    random = np.random.default_rng(size)
    chunks = [chunk for chunk in cut(walking, size, arrival=NOW) if random.random() >= 0.01]
    for at in np.flatnonzero(random.random(len(chunks) - 1) < 0.03):
        chunks[at], chunks[at + 1] = chunks[at + 1], chunks[at]
    events = run(chunks, "analysis=gait")
    assert f1(contacts(events), contacts(run([walking], "analysis=gait"))) >= 0.97
    assert sum(gap.data["lost_s"] for gap in of(events, "gap")) == pytest.approx(
        (len(walking.samples) - sum(len(chunk.samples) for chunk in chunks)) / 100
    )


def test_every_chunk_twice_changes_nothing(minute):
    chunks = cut(minute)
    again = [*(twin for chunk in chunks[:300] for twin in (chunk, chunk)), *chunks[280:]]
    assert run(again, *WHOLE) == run(chunks, *WHOLE)


@pytest.mark.parametrize("offset_s", [-NOW + 812, 5000.0])
def test_two_sensors_on_different_clocks_are_lined_up_by_arrival(walking, offset_s):
    short = rows(walking, 0, 4000, t0=NOW)
    left, right = (cut(columns(short, side, f"{side}_")) for side in ("left", "right"))
    items = [
        rows(chunk, 0, 10, t0=chunk.t0 + offset, arrival=chunk.t0 + 0.11)
        for pair in zip(left, right, strict=True)
        for chunk, offset in zip(pair, (0, offset_s), strict=True)
    ]
    events = run(items, "analysis=gait")
    assert states(events) == ["other_clock"]
    assert f1(contacts(events), contacts(run([short], "analysis=gait"))) == 1


def test_one_stream_per_axis_gives_the_same_movements(minute):
    axes = [cut(columns(minute, axis, f"gyr_{axis}"), 25) for axis in "xyz"]
    events = run([chunk for chunks in zip(*axes, strict=True) for chunk in chunks], *WHOLE)
    assert by_id(of(events, "movement")) == by_id(of(run([minute], *WHOLE), "movement"))


def test_each_wrist_is_analysed_by_itself_however_far_it_lags(minute):
    left = Chunk(
        "left",
        tuple(name.replace("right", "left") for name in minute.channels),
        minute.samples,
        minute.t0,
        100.0,
    )
    events = run([*cut(minute, 100), *cut(left, 100)], "analysis=movement")
    alone = spans(run([minute], "analysis=movement"))
    assert np.array_equal(spans(events), np.repeat(alone, 2, axis=0))
    assert_settled(events)


def test_a_sensor_that_stops_is_reported_and_the_other_goes_on(walking):
    left, right = (cut(columns(rows(walking, 0, 6000), side, f"{side}_"), 50) for side in ("left", "right"))
    events = run(sorted(left[:40] + right, key=lambda chunk: chunk.t0), "analysis=gait")
    assert states(events) == ["silent"]
    assert [side for t, side in contacts(events) if t > 21].count("right") > 20
    assert_settled(events)


def test_a_second_sender_of_the_same_channels_waits_until_the_first_is_silent(minute):
    first, second = cut(minute, 50), cut(minute, 50, stream="twin")
    events = run(sorted(first[:30] + second[4:], key=lambda chunk: chunk.t0), "analysis=movement")
    assert states(events) == ["duplicate", "silent"]
    assert spans(events).max() > minute.t0 + 55
    assert_settled(events)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_values_that_are_no_numbers_are_said_once_and_harm_nothing_else(minute, bad):
    samples = minute.samples.copy()
    samples[300:325, 1] = samples[400] = bad
    spoilt = Chunk(minute.stream, minute.channels, samples, minute.t0, 100.0)
    events = run(cut(spoilt), *WHOLE)
    assert states(events) == ["invalid"]
    assert np.array_equal(spans(events), spans(run([minute], *WHOLE)))
    assert by_id(events) == by_id(run([spoilt], *WHOLE))


def test_one_message_with_other_channels_is_left_out(minute):
    chunks = cut(minute)
    odd = Chunk(minute.stream, ("a", "b"), np.zeros((10, 2)), chunks[50].t0, 100.0)
    events = run([*chunks[:50], odd, *chunks[50:]], *WHOLE)
    assert states(events) == ["changed"]
    assert of(events, "movement") == of(run(chunks, *WHOLE), "movement")


def test_a_lasting_change_of_channels_is_followed(minute):
    wider = Chunk(
        minute.stream, (*minute.channels, "battery"), np.c_[minute.samples, np.ones(6000)], minute.t0, 100.0
    )
    events = run([*cut(minute)[:300], *cut(wider)[300:]], *WHOLE)
    assert states(events) == ["changed"]
    assert abs(len(spans(events)) - len(spans(run([minute], *WHOLE)))) <= 1
    assert_settled(events)


@pytest.mark.parametrize(
    ("spoil", "rate_hz", "state"),
    [
        (np.degrees, 100.0, "suspect_units"),
        (lambda x: np.clip(4 * x, -4.36, 4.36), 100.0, "saturated"),
        (lambda x: 0 * x + 0.01, 100.0, "stuck"),
        (lambda x: x[::100], 1.0, "too_slow"),
    ],
)
def test_a_faulty_sensor_is_reported_once(minute, spoil, rate_hz, state):
    assert states(run([Chunk("s", minute.channels, spoil(minute.samples), 0.0, rate_hz)], *WHOLE)) == [state]


def test_acceleration_in_g_is_suspect(walking):
    in_g = columns(rows(walking, 0, 500), "s", "left_shank_acc")
    events = run([Chunk("s", in_g.channels, in_g.samples / 9.81, 0.0, 100.0)], "analysis=gait")
    assert states(events) == ["missing", "suspect_units"]


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        (Chunk("s", ("a",), np.zeros((2, 2)), 0.0, 100.0), "shape"),
        (Chunk("s", ("a",), np.zeros((2, 1)), rate_hz=100.0), "time is missing"),
        (Chunk("s", ("a",), np.zeros((2, 1)), t=np.zeros(3)), "3 time stamps"),
        (Chunk("s", ("a",), np.zeros((2, 1)), t=np.array([0, np.inf])), "no usable number"),
        (Chunk("s", ("a",), np.zeros((2, 1)), 0.0, 1e9), "limits.rate_hz"),
        (Chunk("s", ("a", "a"), np.zeros((2, 2)), 0.0, 100.0), "twice"),
        (Chunk("s", tuple(map(str, range(513))), np.zeros((2, 513)), 0.0, 100.0), "limits.channels"),
        (Chunk("s" * 200, ("a",), np.zeros((2, 1)), 0.0, 100.0), "limits.name_length"),
        (Marker("x" * 3000), "limits.label_length"),
        (Marker("x", float("nan")), "has the time nan"),
    ],
)
def test_an_unusable_item_is_refused_and_changes_nothing(item, cause):
    pipeline = Pipeline("p", load_settings(None, WHOLE))
    before = pipeline.save()
    with pytest.raises(InputError, match=cause):
        pipeline.process(item)
    assert pipeline.save() == before


def test_the_number_of_streams_is_limited():
    chunks = [Chunk(name, (name,), np.zeros((2, 1)), 0.0, 100.0) for name in "abc"]
    with pytest.raises(InputError, match=r"limits\.streams"):
        run(chunks, *WHOLE, "limits.streams=2")


@pytest.mark.parametrize("at", [150, 151])
@pytest.mark.parametrize("count", [1, 10])
def test_an_extra_message_of_nan_gives_way_to_the_good_one(minute, at, count):
    chunks = cut(minute)
    blank = Chunk(minute.stream, minute.channels, np.full((count, 3), np.nan), chunks[150].t0, 100.0)
    events = run([*chunks[:at], blank, *chunks[at:]], *WHOLE)
    assert (states(events), of(events, "gap")) == (["invalid"], [])
    assert of(events, "movement") == of(run(chunks, *WHOLE), "movement")


def test_the_last_messages_again_after_the_end_are_repeats(minute):
    chunks = cut(minute)
    assert run([*chunks, Marker("end"), *chunks[-60:], Marker("end"), chunks[-1]], *WHOLE) == run(
        chunks, *WHOLE
    )
    assert run([*chunks, Marker("end"), *chunks], *WHOLE) == 2 * run(chunks, *WHOLE)


def test_a_device_that_restarts_with_other_channels_starts_afresh(minute):
    wider = Chunk(
        minute.stream, (*minute.channels, "battery"), np.c_[minute.samples, np.ones(6000)], 5.0, 100.0
    )
    events = run([*cut(minute), *cut(wider)], *WHOLE)
    assert len(spans(events)) == 2 * len(spans(run([minute], *WHOLE)))
    assert [gap.data["reason"] for gap in of(events, "gap")] == ["clock_reset"]


@pytest.mark.parametrize("seed", range(30))
def test_heavy_loss_moves_no_sample_and_is_all_reported(minute, seed):
    random = np.random.default_rng(seed)
    runs = random.geometric([random.uniform(0.1, 0.9), random.uniform(0.04, 0.9)], (600, 2)).ravel()
    kept = np.repeat(np.arange(len(runs)) % 2 == 0, runs)[:600]
    kept[-3:] = True
    events = run([chunk for chunk, keep in zip(cut(minute, arrival=NOW), kept, strict=True) if keep], *WHOLE)
    missing = np.repeat(~kept, 10)
    assert sum(gap.data["lost_s"] for gap in of(events, "gap")) == pytest.approx(
        missing.sum() / 100, abs=1e-3
    )
    for gap in of(events, "gap"):
        missing[round((gap.start - minute.t0) * 100) : round((gap.end - minute.t0) * 100) + 1] = False
    assert not missing.any()
