"""The gait recordings in memory, their references, and ways to spoil them."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import replay
from algorithms.dsp.signal import Floats, Signal
from algorithms.sensors.channels import group_sensors
from replay.items import Chunk, Item
from replay.recording import StreamInfo


class Reference(NamedTuple):
    time: float
    side: str
    foot_off: float


@dataclass(frozen=True)
class Trial:
    """Three-axis sensors on one clock, by names such as `left_shank_gyr`. `lost` rows are never sent."""

    name: str
    sensors: Mapping[str, Floats]
    rate_hz: float
    t0: float = 0.0
    reference: tuple[Reference, ...] = ()
    lost: frozenset[int] = frozenset()

    def __len__(self) -> int:
        return len(next(iter(self.sensors.values())))

    def signal(self, sensor: str) -> Signal:
        return Signal(self.sensors[sensor], self.rate_hz, self.t0)

    def only(self, *words: str) -> "Trial":
        """With the sensors whose name holds one of these words."""
        kept = {name: values for name, values in self.sensors.items() if any(word in name for word in words)}
        return replace(self, sensors=kept)

    def changed(self, change: Callable[[str, Floats], Floats]) -> "Trial":
        return replace(self, sensors={name: change(name, values) for name, values in self.sensors.items()})

    def recording(self) -> replay.Recording:
        channels = tuple(f"{name}_{axis}" for name in self.sensors for axis in "xyz")
        samples = np.hstack(list(self.sensors.values()))
        sent = np.setdiff1d(np.arange(len(self)), list(self.lost))

        def read(chunk_s: float) -> Iterator[Item]:
            size = max(int(chunk_s * self.rate_hz), 1)
            for rows in np.split(sent, np.flatnonzero(np.diff(sent) > 1) + 1):
                for first in range(0, len(rows), size):
                    t0 = self.t0 + int(rows[first]) / self.rate_hz
                    yield Chunk("imu", channels, samples[rows[first : first + size]], t0, self.rate_hz)

        end = self.t0 + (len(self) - 1) / self.rate_hz
        stream = StreamInfo("imu", channels, self.rate_hz, self.t0, end, len(self))
        return replay.Recording(self.name, (stream,), (), read)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@cache
def load(path: Path) -> Trial:
    """A recording's first stream, with the contacts in the file beside it, if there is one."""
    recording = replay.open_recording(path)
    stream = recording.streams[0]
    samples = np.vstack(
        [i.samples for i in recording.items() if isinstance(i, Chunk) and i.stream == stream.name]
    )
    sensors = {
        f"{location}_{kind}": samples[:, columns]
        for (location, kind), columns in group_sensors(stream.channels).items()
        if kind in ("acc", "gyr")
    }
    name = path.name.removesuffix(".csv.gz").removesuffix(".h5")
    contacts = path.with_name(f"{name}.contacts.csv")
    reference = tuple(
        Reference(float(row["time_s"]), row["side"], float(row.get("foot_off_s") or math.nan))
        for row in (read_rows(contacts) if contacts.exists() else ())
    )
    return Trial(name, sensors, stream.rate_hz, stream.start, reference)


def load_all(folder: Path, pattern: str = "*.csv.gz") -> list[Trial]:
    paths = sorted(folder.glob(pattern))
    if not paths:
        raise FileNotFoundError(f"no {pattern} in {folder}")
    return [load(path) for path in paths]


def resampled(trial: Trial, rate_hz: float) -> Trial:
    times = np.arange(len(trial)) / trial.rate_hz
    wanted = np.arange(0, times[-1], 1 / rate_hz)
    return replace(trial.changed(lambda _, values: CubicSpline(times, values)(wanted)), rate_hz=rate_hz)


def rotated(trial: Trial, rng: np.random.Generator) -> Trial:
    """Each sensor strapped on at random."""
    turns = {name[:-4]: Rotation.from_quat(rng.normal(size=4)) for name in trial.sensors}
    return trial.changed(lambda name, values: turns[name[:-4]].apply(values))


def biased(trial: Trial, rng: np.random.Generator, rad_s: float = 0.3) -> Trial:
    def change(name: str, values: Floats) -> Floats:
        direction = rng.normal(size=3)
        return values + rad_s * direction / np.linalg.norm(direction) if name.endswith("gyr") else values

    return trial.changed(change)


def noisy(trial: Trial, rng: np.random.Generator, rad_s: float = 0.15, m_s2: float = 0.5) -> Trial:
    return trial.changed(lambda name, v: v + rng.normal(0, rad_s if name.endswith("gyr") else m_s2, v.shape))


def weakened(trial: Trial, share: float, side: str = "") -> Trial:
    """With this share of the movement, in the sensors of one side or in all."""

    def change(name: str, values: Floats) -> Floats:
        rest = values.mean(axis=0) if name.endswith("acc") else 0.0
        return rest + share * (values - rest) if name.startswith(side) else values

    return trial.changed(change)


def lossy(trial: Trial, rng: np.random.Generator, message_s: float, share: float = 0.01) -> Trial:
    """Sent in messages, of which each is lost with the probability `share`."""
    size = max(round(message_s * trial.rate_hz), 1)
    lost = np.repeat(rng.random(len(trial) // size + 1) < share, size)[: len(trial)]
    return replace(trial, lost=frozenset(np.flatnonzero(lost).tolist()))


def as_shanks(trial: Trial, lag_s: float = 0.5) -> Trial:
    """Its first sensor passed off as both shanks, one lagging as a leg would, and as the lower back."""
    location = next(iter(trial.sensors))[:-4]
    sensors = {}
    for name, values in trial.only(location).sensors.items():
        lag = round(lag_s * trial.rate_hz)
        sensors[f"left_shank{name[-4:]}"] = sensors[f"lumbar{name[-4:]}"] = values[lag:]
        sensors[f"right_shank{name[-4:]}"] = values[:-lag]
    return replace(trial, sensors=sensors)
