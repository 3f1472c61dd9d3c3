import math

import numpy as np

from replay.items import Chunk, Marker
from streamer.transports.lsl.merge import InletMerger


def chunk(stream, start, seconds):
    t = start + np.arange(round(seconds * 100)) / 100
    return Chunk(stream, ("x",), t[:, None], t=t)


def run(arrivals, streams="ab", blocked_until=0.0, queue_bytes=1e9):
    """Put each (moment, item), taking every 10 ms; returns each item with the moment it came out."""
    merge, out, arrivals = InletMerger(queue_bytes), [], sorted(arrivals, key=lambda pair: pair[0])
    for stream in streams:
        merge.open(stream)
    for now in np.arange(0, arrivals[-1][0] + 12, 0.01):
        while arrivals and arrivals[0][0] <= now + 1e-9:
            merge.put(arrivals.pop(0)[1], now)
        while now >= blocked_until and (items := merge.take(now)):
            out += [(now, item) for item in items]
    assert merge.empty
    return out


def first_times(out):
    return np.array([item.t[0] if isinstance(item, Chunk) else item.t for _, item in out])


def skew(out):
    return (np.maximum.accumulate(first_times(out)) - first_times(out)).max()


def marker_at(out):
    return next(index for index, (_, item) in enumerate(out) if isinstance(item, Marker))


def test_real_time_samples_never_wait_for_a_silent_stream_another_clock_or_a_marker():
    arrivals = [(k / 10, chunk("a", 500 + k / 10, 0.1)) for k in range(50)]
    arrivals += [(float(k), chunk("b", k, 1)) for k in range(5)]
    out = run([*arrivals, (2.0, Marker("note", 502.0))], "abc")
    delivered = {item.t[-1]: at for at, item in out if isinstance(item, Chunk)}
    assert max(delivered[item.t[-1]] - at for at, item in arrivals) < 0.011


def test_a_marker_among_real_time_samples_waits_only_for_them():
    arrivals = [(k / 10, chunk("a", k / 10 - 0.1, 0.1)) for k in range(50)]
    for marker in (Marker("stop", 2.0), Marker("end")):
        out = run([*arrivals, (2.0, marker)], "a")
        assert 2.0 < out[marker_at(out)][0] < 2.25


def test_bursts_that_arrive_one_after_the_other_are_interleaved():
    out = run([(0.0, chunk("a", 0, 300)), (0.1, Marker("start", 100.0)), (0.8, chunk("b", 0, 300))])
    assert skew(out) <= 2
    assert sum(len(item.t) for _, item in out if isinstance(item, Chunk)) == 60_000


def test_a_stream_that_is_slow_to_arrive_is_waited_for_as_long_as_it_is_catching_up():
    assert skew(run([(0.0, chunk("a", 0, 300))] + [(k / 2, chunk("b", 10 * k, 10)) for k in range(30)])) <= 2


def test_a_fast_stream_does_not_wait_long_for_one_that_sends_nothing():
    assert run([(0.0, chunk("a", 0, 300))])[-1][0] < 1.1


def test_an_end_that_overtakes_the_samples_still_comes_last():
    burst = [(0.5, chunk("a", 0, 0.5))] + [(0.7 + k / 2, chunk("a", 0.5 + 30 * k, 30)) for k in range(10)]
    for end in (Marker("end"), Marker("end", 300.49)):
        out = run([(0.0, end), *burst], "a")
        assert out[-1][1] is end


def test_a_stamped_end_divides_two_trials_sent_at_once():
    out = run([(0.0, chunk("a", 0, 100)), (0.01, Marker("end", 50.5))], "a")
    assert out[marker_at(out) - 1][1].t[-1] == 50.5
    assert out[marker_at(out) + 1][1].t[0] == 50.51


def test_the_next_replay_stays_behind_the_end_of_the_last_while_delivery_is_blocked():
    arrivals = [(0.0, chunk("a", 0, 100)), (0.0, Marker("end", 99.99)), (4.0, chunk("a", 4, 100))]
    out = run(arrivals, "a", blocked_until=6.0)
    assert sum(len(item.t) for _, item in out[: marker_at(out)]) == 10_000


def test_a_full_queue_asks_for_no_more_and_holds_back_the_end():
    merge = InletMerger(queue_bytes=1000)
    merge.open("a")
    merge.put(chunk("a", 0, 2), 0.0)
    merge.put(Marker("end"), 0.0)
    assert not merge.has_room("a")
    assert all(isinstance(item, Chunk) for item in merge.take(60.0))
    assert merge.has_room("a")
    merge.put(chunk("a", 2, 0.5), 60.1)
    assert [type(item) for item in merge.take(math.inf)] == [Chunk, Marker]
