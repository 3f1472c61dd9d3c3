"""Hypothesis strategies for a simulated session, and for the ways in which its items may arrive."""

from dataclasses import dataclass
from itertools import cycle, pairwise

import numpy as np
from hypothesis import strategies as st

from algorithms.sensors.channels import group_sensors
from replay import Chunk, Marker, simulate
from replay.simulator import SUIT, Drink, Run, Sit, Stand, Tug, Walk
from replay.simulator.imu import DEMO_SENSORS
from tests.support.items import rows, whole


@dataclass(frozen=True)
class Session:
    """A simulated recording as its senders split it, with its markers and window settings.

    `split` gives a stream's number to each accelerometer and gyroscope in turn, and is repeated as needed.
    """

    script: tuple
    seconds: float
    sensors: tuple[str, ...] = DEMO_SENSORS
    rate_hz: float = 100.0
    seed: int = 0
    emg: bool = False
    random_mounting: bool = False
    t0: float = 0.0
    split: tuple[int, ...] = (0,)
    markers: tuple[tuple[str, float], ...] = ()
    windows: tuple[str, ...] = ()

    def streams(self):
        """Each stream as one chunk."""
        options = ("seconds", "sensors", "rate_hz", "seed", "emg", "random_mounting")
        imu, *emg = whole(simulate(self.script, **{key: getattr(self, key) for key in options}).recording)
        columns = {}
        for number, sensor in enumerate(group_sensors(imu.channels).values()):
            columns.setdefault(f"imu{self.split[number % len(self.split)]}", []).extend(sensor)
        return [
            Chunk(name, tuple(imu.channels[i] for i in chosen), imu.samples[:, chosen], self.t0, imu.rate_hz)
            for name, chosen in columns.items()
        ] + [rows(each, 0, len(each.samples), t0=self.t0) for each in emg]


@dataclass(frozen=True)
class Delivery:
    """How a session's items arrive. The defaults are even chunks, on time and once.

    The streams take their turns of `longest_s` and `late_s`, and the markers theirs of `markers_late_s`.
    Together these stay within `clock.lateness_s`, beyond which nothing is promised.
    """

    longest_s: tuple[float, ...] = (0.25,)
    uneven: bool = False
    late_s: tuple[float, ...] = (0.0,)
    markers_late_s: tuple[float, ...] = (0.0,)
    repeated_share: float = 0.0
    seed: int = 0

    def items(self, session, streams):
        """The session's chunks and markers, in the order of their arrival."""
        random, timed = np.random.default_rng(self.seed), []
        for stream, longest_s, late_s in zip(streams, cycle(self.longest_s), cycle(self.late_s)):
            count, longest = len(stream.samples), max(int(stream.rate_hz * longest_s), 1)
            edges = np.cumsum(random.integers(1 if self.uneven else longest, longest + 1, count))
            for a, b in pairwise([0, *edges[edges < count].tolist(), count]):
                timed.append((a / stream.rate_hz + late_s, rows(stream, a, b)))
        for (label, t), late_s in zip(session.markers, cycle(self.markers_late_s)):
            timed.append((t + late_s, Marker(label, session.t0 + t)))
        timed += [
            (t + random.uniform(0, 5), item) for t, item in timed if random.random() < self.repeated_share
        ]
        return [item for _, item in sorted(timed, key=lambda pair: pair[0])]


def steps(low, high, step):
    """Numbers on a grid: they print briefly, and often fall right on a sample or on one another."""
    return st.integers(round(low / step), round(high / step)).map(lambda count: round(count * step, 6))


def several(elements, least=1, most=4, **options):
    return st.lists(elements, min_size=least, max_size=most, **options).map(tuple)


seeds = st.integers(0, 2**32)
_sides = st.sampled_from(["left", "right"])
_moving = st.one_of(
    st.builds(Walk, steps(4, 20, 0.5), steps(0.5, 2, 0.1)),
    st.builds(Drink, st.integers(1, 2), _sides),
    st.builds(Tug, speed_m_s=steps(0.6, 1.6, 0.1), turn1=_sides, turn2=_sides),
    st.builds(Run, steps(4, 12, 0.5), steps(2, 5, 0.5)),
)
_resting = st.builds(Sit, steps(0.5, 6, 0.5)) | st.builds(Stand, steps(0.5, 6, 0.5))
_scripts = st.tuples(several(_resting, 0, 1), several(_moving, 1, 1), several(_moving | _resting, 0, 3))
_usual_sensors = [
    DEMO_SENSORS,
    ("left_shank", "right_shank"),
    ("left_foot", "right_foot", "left_wrist"),
    SUIT,
]


@st.composite
def sessions(draw):
    seconds = draw(steps(8, 40, 0.25))
    moments = steps(0, seconds, 0.005)
    mode = draw(st.sampled_from(["auto", "whole", "markers", "duration", "given"]))
    windows = [f"windows.max_s={draw(st.sampled_from([600, 25, 12, 5]))}"]
    if mode == "given":
        spans = draw(several(st.tuples(moments, steps(0.5, 30, 0.5)), most=3))
        windows.append("windows.given=" + ",".join(f"{start}:{start + length}" for start, length in spans))
    elif mode == "duration":
        windows += ["windows.mode=markers", f"windows.duration_s={draw(steps(1, 20, 0.5))}"]
    else:
        windows.append(f"windows.mode={mode}")
    markers = draw(several(st.tuples(st.sampled_from(["start", "stop", "note"]), moments), least=0))
    if mode in ("markers", "duration"):
        markers = (("start", draw(steps(0, seconds / 2, 0.005))), *markers)
    return Session(
        script=sum(draw(_scripts), ()),
        seconds=seconds,
        sensors=draw(st.sampled_from(_usual_sensors) | several(st.sampled_from(SUIT), most=6, unique=True)),
        rate_hz=draw(st.sampled_from([100.0, 25.0, 50.0, 60.0, 102.4, 128.0, 200.0])),
        seed=draw(seeds),
        emg=draw(st.sampled_from([False, False, False, True])),
        random_mounting=draw(st.booleans()),
        t0=draw(st.sampled_from([0.0, 1234.567, 1.7e9])),
        split=draw(several(st.integers(0, 3), most=10)),
        markers=markers,
        windows=tuple(windows),
    )


deliveries = st.builds(
    Delivery,
    longest_s=several(st.sampled_from([0.5, 0.3, 0.15, 0.04])),
    uneven=st.booleans(),
    late_s=several(steps(0, 0.4, 0.01)),
    markers_late_s=several(steps(-0.4, 0.4, 0.01)),
    repeated_share=st.sampled_from([0.0, 0.02, 0.3]),
    seed=seeds,
)
