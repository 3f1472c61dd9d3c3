"""A recorded wrist doing curls, sent over LSL the way each known sender does. No device was run."""

import json
import time
from dataclasses import dataclass, field

import numpy as np
import pytest

from algorithms.sensors.channels import sensor_channels
from algorithms.sensors.units import GRAVITY_M_S2
from replay.items import Chunk
from replay.lsl.mapping import StreamMapping
from streamer import Pipeline, load_settings
from tests.support.lsl import Collected, consumed, lsl_clock, outlet

SECONDS = 20
XYZ = ["X", "Y", "Z"]
ACC, GYR = sensor_channels("wrist", "acc"), sensor_channels("wrist", "gyr")
SI = {"acc": "m/s2", "gyr": "rad/s"}
G_DPS = {"acc": "g", "gyr": "deg/s"}


class Motion:
    """The recording at a device's rate."""

    def __init__(self, table, rate):
        self.t = np.arange(round(SECONDS * rate)) / rate
        self.si = np.column_stack([np.interp(self.t, table[:, 0], column) for column in table.T[1:]])
        self.acc, self.gyr = self.si[:, :3], self.si[:, 3:]
        self.g, self.dps = self.acc / GRAVITY_M_S2, np.degrees(self.gyr)
        self.lsl, self.unix = lsl_clock() + self.t, time.time() + self.t
        # Stamped when pushed, a few milliseconds after being measured.
        self.pushed = self.lsl + np.random.default_rng(0).uniform(0, 0.6 / rate, len(self.t))

    def other(self, count):
        """Columns that are no acceleration or angular velocity."""
        return np.tile(self.t[:, None], count)


@dataclass
class Sender:
    """`streams` are (outlet, values, stamps); `expected` gives the values of channels in SI."""

    streams: list
    expected: dict
    mappings: dict = field(default_factory=dict)
    sensor_map: dict = field(default_factory=dict)
    tolerance: float = 1e-4


def named(channels, values):
    return dict(zip(channels, values.T, strict=True))


def bare(name, type, count, rate, form="float32", **more):
    return outlet(name, type, (), count=count, rate=rate, form=form, **more)


def muse(motion):
    m = motion(52)
    stamps = m.unix[
        np.minimum(np.arange(len(m.t)) // 3 * 3 + 2, len(m.t) - 1)
    ]  # one for each packet of three
    acc = outlet("Muse", "ACC", XYZ, "g", rate=52, form="float32", types="accelerometer")
    gyr = outlet("Muse", "GYRO", XYZ, "dps", rate=52, form="float32", types="gyroscope")
    streams = [(acc, m.g, stamps), (gyr, m.dps, stamps)]
    return Sender(streams, named(ACC + GYR, m.si), sensor_map={"Muse": "wrist"})


def bluemuse(motion):
    m = motion(52)
    one, two = ["Secondary Timestamp"], ["Secondary Timestamp (Base)", "Secondary Timestamp (Remainder)"]
    acc = outlet("Muse-1A Accelerometer", "Accelerometer", XYZ + one, ["g"] * 3 + ["seconds"], rate=52)
    gyr = outlet("Muse-1A Gyroscope", "Gyroscope", XYZ + two, ["dps"] * 3 + ["seconds"] * 2, rate=52)
    streams = [(acc, np.c_[m.g, m.lsl], m.unix), (gyr, np.c_[m.dps, m.other(2)], m.unix)]
    return Sender(streams, named(ACC + GYR, m.si), sensor_map={"Muse-1A": "wrist"})


def openbci(motion):
    m = motion(250)
    eeg, aux = (
        bare(f"obci_eeg{k}", "EEG", count, 250, source_id="openbcigui") for k, count in ((1, 2), (2, 3))
    )
    mappings = {
        "obci_eeg1": StreamMapping(channels=("emg_biceps_R", ""), units={"emg": "uV"}),
        "obci_eeg2": StreamMapping(channels=ACC, units={"acc": "g"}),
    }
    expected = named(ACC, m.acc) | {"emg_biceps_R": m.t}
    return Sender([(eeg, 1e6 * m.other(2), m.lsl), (aux, m.g, m.lsl)], expected, mappings)


def senda(motion):
    m = motion(100)
    acc, gyr = (bare(f"{kind} Pixel", "eeg", 3, 0) for kind in ("Accelerometer", "Gyroscope"))
    mappings = {"* Pixel": StreamMapping(channels=("x", "y", "z"), location="wrist", units=SI)}
    return Sender([(acc, m.acc, m.pushed), (gyr, m.gyr, m.pushed)], named(ACC + GYR, m.si), mappings)


def movella_dot(motion):
    m = motion(60)
    free = m.acc - m.acc.mean(axis=0)
    mappings = {"Movella DOT *": StreamMapping(columns=(0, 1, 2), channels=ACC, units=SI)}
    streams = [(bare("Movella DOT A", "misc", 7, 60), np.c_[free, m.other(4)], m.pushed)]
    return Sender(streams, named(ACC, free), mappings)


def xsens_dot(motion):
    m = motion(60)
    free, quat = m.acc - m.acc.mean(axis=0), np.tile([1.0, 0, 0, 0], (len(m.t), 1))
    acc = bare("XSensDot A", "ProperAcceleration[3], SensorTimeStamp[1]", 4, 60, "double64")
    turn = bare("XSensDot A", "Quaternions[4], SensorTimeStamp[1]", 5, 60, "double64")
    mappings = {
        "acc": StreamMapping(type="ProperAcceleration[3], SensorTimeStamp[1]", channels=(*ACC, ""), units=SI),
        "quat": StreamMapping(type="Quaternions*", channels=("qw", "qx", "qy", "qz", ""), location="wrist"),
    }
    streams = [(acc, np.c_[free, m.t], m.pushed), (turn, np.c_[quat, m.t], m.pushed)]
    return Sender(streams, named(ACC, free) | named(sensor_channels("wrist", "quat"), quat), mappings)


def xsens_mvn(motion):
    m = motion(60)
    suit = bare("AngularKinematics1", "MoCap", 230, 0)
    mappings = {"AngularKinematics1": StreamMapping(columns=(104, 105, 106), channels=GYR, units=SI)}
    return Sender([(suit, np.c_[m.other(104), m.gyr, m.other(123)], m.pushed)], named(GYR, m.gyr), mappings)


def shimmer(motion):
    m = motion(51.2)
    axes = [f"{kind}_{axis}" for kind in ("Accel_LN", "Gyro", "Mag") for axis in XYZ]
    streams = []
    for number, (axis, values) in enumerate(zip(axes, np.c_[m.acc, m.dps, m.other(3)].T, strict=True)):
        sent = np.arange(len(m.t)) != 100 + number  # a value of exactly 0 is not sent
        single = bare(f"SendData_Device_S1_{axis}", axis, 1, 51.2, source_id="test")
        streams.append((single, values[sent, None], m.lsl[sent]))
    si = named(ACC + GYR + sensor_channels("wrist", "mag"), np.c_[m.si, m.other(3)])
    expected = {name: np.delete(values, 100 + number) for number, (name, values) in enumerate(si.items())}
    mapping = StreamMapping(location="wrist", units={"acc": "m/s2", "gyr": "deg/s"})
    return Sender(streams, expected, {"SendData_Device_S1_*": mapping})


def polar(motion):
    m = motion(200)
    stamps = m.lsl + np.repeat(np.random.default_rng(0).uniform(0, 0.17, len(m.t) // 40), 40)
    belt = outlet("polar accel", "ACC", XYZ, "mg", rate=200, form="float32")
    return Sender([(belt, 1000 * m.g, stamps)], named(ACC, m.acc), sensor_map={"polar": "wrist"})


def polar_int16(motion):
    m = motion(200)
    mappings = {"belt": StreamMapping(type="ACC", channels=ACC, units={"acc": "mg"})}
    streams = [(bare("polar", "ACC", 3, 200, "int16"), np.round(1000 * m.g), m.lsl)]
    return Sender(streams, named(ACC, m.acc), mappings, tolerance=0.005)


def mbient(motion):
    m = motion(100)
    names = json.dumps(["Time_Mbient", *(f"{kind}{axis}" for kind in ("Accel", "Gyro") for axis in XYZ)])
    streams = [
        (
            bare("mbient_RH", "acc", 7, 0, "double64", column_names=names),
            np.c_[1000 * m.unix, m.g, m.dps],
            m.pushed,
        )
    ]
    return Sender(
        streams, named(ACC + GYR, m.si), {"mbient_*": StreamMapping(units=G_DPS)}, {"mbient_RH": "wrist"}
    )


def trigno(motion):
    m = motion(148)
    labels = [*ACC, *GYR, *sensor_channels("left_shank", "acc"), *sensor_channels("left_shank", "gyr")]
    units, types = (["g"] * 3 + ["deg/s"] * 3) * 2, (["ACC"] * 3 + ["GYR"] * 3) * 2
    started = (m.t > 0.2)[:, None]  # all-zero frames come first
    bridge = outlet("TrignoIMU", "IMU", labels, units, rate=148, form="float32", types=types)
    streams = [(bridge, np.c_[m.g, m.dps, m.g, m.dps] * started, m.lsl)]
    return Sender(streams, named(labels, np.c_[m.si, m.si] * started))


def bursting_imu(motion):
    m = motion(148)
    stamps = m.lsl[0] + m.t // 1 + 1 + 8e-6 * 148 * (m.t % 1)
    mappings = {"imu_stream_new": StreamMapping(channels=(*ACC, *GYR, "", "", ""), units=G_DPS)}
    streams = [(bare("imu_stream_new", "IMU", 9, 148), np.c_[m.g, m.dps, 0 * m.other(3)], stamps)]
    return Sender(streams, named(ACC + GYR, m.si), mappings)


def empatica(motion):
    m = motion(32)
    mappings = {"acc": StreamMapping(channels=ACC, units={"acc": "g"}, scale={"acc": 1 / 64})}
    streams = [(bare("acc", "ACC", 3, 32, "int32"), np.round(64 * m.g), m.unix)]
    return Sender(streams, named(ACC, m.acc), mappings, tolerance=0.08)


SENDERS = [
    *(muse, bluemuse, openbci, senda, movella_dot, xsens_dot, xsens_mvn, shimmer),
    *(polar, polar_int16, mbient, trigno, bursting_imu, empatica),
]


@pytest.fixture(scope="module")
def table(data):
    return np.loadtxt(data / "curls" / "A321_5_1.imu.csv.gz", delimiter=",", skiprows=1)


def finals(items, type):
    pipeline = Pipeline("p", load_settings(overrides=["windows.mode=whole"]))
    events = [event for item in items for event in pipeline.process(item)] + pipeline.finish()
    return [event for event in events if event.type == type and event.status == "final"]


def onsets(items):
    return np.array([event.start for event in finals(items, "movement")])


@pytest.mark.parametrize("device", SENDERS)
def test_a_senders_layout_gives_the_recorded_values_and_movements(table, device):
    sender = device(lambda rate: Motion(table, rate))
    with Collected(streams=sender.mappings, sensor_map=sender.sensor_map) as got:
        consumed(*(stream for stream, _, _ in sender.streams))
        for stream, values, stamps in sender.streams:
            stream.push_chunk(values, stamps.tolist())
        for name, expected in sender.expected.items():
            t, values = got.channel(name, len(expected))
            np.testing.assert_allclose(values, expected, atol=sender.tolerance)
            assert t[0] == pytest.approx(time.time(), abs=60)
    assert got.channels == set(sender.expected)
    np.testing.assert_allclose(t - t[0], sender.streams[-1][2] - sender.streams[-1][2][0], atol=1e-6)
    if GYR[0] in sender.expected:
        found, clean = onsets(got.items), onsets([Chunk("clean", GYR, Motion(table, 100).gyr, 0.0, 100.0)])
        assert len(found) == len(clean) > 3
        assert np.ptp(found - clean) < 0.1
    else:
        assert not finals(got.items, "gap")
