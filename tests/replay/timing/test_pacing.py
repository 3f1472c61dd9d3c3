import itertools
import math

import numpy as np
import pytest

from replay.errors import InputError
from replay.items import Chunk, Marker, sample_times
from replay.recording import Recording, StreamInfo
from replay.timing.faults import Faults
from replay.timing.pacing import pace

START = 1.6e9
RATES = {"imu": 100.0, "emg": 1000.0}


def recording(seconds=10, markers=()):
    def read(chunk_s):
        items = list(markers)
        for name, rate in RATES.items():
            rows, step = np.arange(seconds * rate)[:, None], int(chunk_s * rate)
            items += [
                Chunk(name, (name,), rows[at : at + step], START + at / rate, rate)
                for at in range(0, len(rows), step)
            ]
        return iter(sorted(items, key=lambda item: item.t0 if isinstance(item, Chunk) else item.t))

    streams = [
        StreamInfo(n, (n,), r, START, START + seconds - 1 / r, int(seconds * r)) for n, r in RATES.items()
    ]
    return Recording("p", tuple(streams), tuple(markers), read)


def chunks(paced, stream="imu"):
    return [item for _, item in paced if isinstance(item, Chunk) and item.stream == stream]


def rows(paced):
    return [row for chunk in chunks(paced) for row in chunk.samples[:, 0]]


@pytest.mark.parametrize("speed", [0.5, 1, 10, 1000])
def test_a_chunk_is_due_when_its_last_sample_has_been_measured(speed):
    paced = list(pace(recording(), speed))
    assert rows(paced) == list(range(1000))
    assert [due for due, _ in paced] == sorted(due for due, _ in paced)
    for due, chunk in paced:
        assert due * speed == pytest.approx(sample_times(chunk)[-1] - START, abs=1e-6)
        assert len(chunk.samples) / chunk.rate_hz <= min(2, 0.05 * max(speed, 1))


def test_at_the_highest_speed_only_the_backlog_is_due_at_once():
    paced = list(pace(recording(300), math.inf, backlog_s=100))
    assert len(paced) == 300
    assert sum(due == 0 for due, _ in paced) == 100
    assert paced[-1][0] == pytest.approx(1, abs=0.01)


def test_markers_are_played_except_the_processors_own_and_a_closing_end():
    markers = [Marker("start", START + 1), Marker("silence", START + 2, control=True)]
    markers += [Marker("end", START + 5), Marker("end", START + 10)]
    played = [item for _, item in pace(recording(markers=markers), math.inf)]
    assert [item for item in played if isinstance(item, Marker)] == [markers[0], markers[2]]
    assert all(item.t0 > START + 5 for item in played[played.index(markers[2]) + 1 :])


def test_a_loop_goes_on_in_time_without_a_seam():
    paced = list(itertools.islice(pace(recording(markers=[Marker("go", START + 1)]), 40, loop=True), 33))
    for stream, rate in RATES.items():
        t = np.concatenate([sample_times(chunk) for chunk in chunks(paced, stream)])
        assert np.diff(t) == pytest.approx(1 / rate, abs=1e-6)
    assert [item.t - START for _, item in paced if isinstance(item, Marker)] == pytest.approx([1, 11, 21])
    assert paced[-1][0] == pytest.approx(30 / 40, abs=0.001)


def test_stored_chunks_keep_their_order_whatever_their_stamps_and_are_timed_by_their_first_arrival():
    two = np.zeros((2, 1))
    stored = [
        Chunk("imu", ("x",), two, t=START + np.array([0.0, 1.0])),
        Chunk("imu", ("x",), two, t=START + np.array([0.5, 1e9])),
        Chunk("imu", ("x",), two, rate_hz=2.0, arrival=START + 3),
        Marker("here"),
    ]
    paced = list(pace(Recording("p", recording().streams, (), lambda _: iter(stored))))
    assert [item for _, item in paced[:2]] == stored[:2]
    assert (paced[2][1].t - START).tolist() == [2.5, 3]
    assert paced[3][1] == stored[3]
    assert paced[3][0] < 10


def with_faults(**faults):
    return list(Faults(**faults).apply(pace(recording(100, [Marker("go", START + 1)]))))


def test_faults_follow_their_seed():
    faults = {"jitter_s": 0.1, "drop": 0.1, "reorder": 0.1}
    assert rows(with_faults(**faults)) == rows(with_faults(**faults)) != rows(with_faults(**faults, seed=1))
    assert rows(with_faults()) == list(range(10_000))


def test_drop_leaves_out_its_share_of_chunks_and_no_marker():
    assert len(rows(with_faults(drop=0.1))) == pytest.approx(9000, abs=200)
    assert [item.label for _, item in with_faults(drop=1)] == ["go"]


def test_reorder_swaps_neighbours_and_loses_nothing():
    played = rows(with_faults(reorder=0.1))
    assert sorted(played) == list(range(10_000))
    assert (np.diff(played) < 0).sum() == pytest.approx(2000 * 0.1 / 1.1, abs=40)
    assert np.abs(np.array(played) - np.arange(10_000)).max() == 5


def test_jitter_delays_within_its_bound_and_keeps_the_order():
    paced = with_faults(jitter_s=0.2)
    assert rows(paced) == list(range(10_000))
    assert [due for due, _ in paced] == sorted(due for due, _ in paced)
    late = [due - (sample_times(item)[-1] - START) for due, item in paced if isinstance(item, Chunk)]
    assert min(late) >= 0
    assert 0.19 < max(late) <= 0.2


@pytest.mark.parametrize("faults", [{"drop": 5}, {"reorder": -0.1}, {"jitter_s": math.nan}])
def test_impossible_faults_are_refused(faults):
    with pytest.raises(InputError):
        Faults(**faults)
