"""`simulate`: a script and some sensors become a recording and its truth."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from algorithms.dsp.quaternions import angle_between
from algorithms.sensors.channels import SIDES
from replay.errors import InputError
from replay.items import Chunk, Item
from replay.recording import Recording, StreamInfo
from replay.simulator.blocks import cut_chunks, emg_blocks, imu_blocks
from replay.simulator.body import BodyModel
from replay.simulator.emg import CHANNELS, PATTERNS, Electrodes, planted_cycles
from replay.simulator.imu import DEMO_SENSORS, Imu, check_locations, imu_channels
from replay.simulator.scenes import Scene, lay_out
from replay.simulator.script import DEMO, Act, Mark, check_range
from replay.simulator.truth import Truth, TugTruth


@dataclass(frozen=True)
class Simulation:
    """A recording, made as it is read, and what really happened in it."""

    recording: Recording
    _make_truth: Callable[[], Truth] = field(repr=False)

    @cached_property
    def truth(self) -> Truth:
        """What happened. It is worked out on first use, as its memory grows with the length."""
        return self._make_truth()


def simulate(
    script: Iterable[Act] = DEMO,
    *,
    seconds: float | None = None,
    seed: int = 0,
    sensors: Iterable[str] = DEMO_SENSORS,
    rate_hz: float = 100.0,
    quat: bool = False,
    noise: float = 1.0,
    gyr_bias_rad_s: float = 0.01,
    random_mounting: bool = False,
    emg: bool = False,
    emg_rate_hz: float = 1000.0,
    mains_hz: float | None = None,
    subject: str = "simulated",
) -> Simulation:
    """Simulate a person who wears sensors and performs a script. Time starts at 0.

    The same arguments give the same samples, and a longer recording begins with the shorter one.

    Args:
        script: The acts, in order.
        seconds: If given, the script is repeated or cut to last this long.
        seed: Chooses the noise and the small variations of the motion.
        sensors: Locations from `SUIT`. Each has acceleration (m/s²) and angular velocity (rad/s) in the
            stream `imu`.
        rate_hz: The rate of that stream, from 10 to 1000.
        quat: Whether each sensor also gives its orientation (w, x, y, z).
        noise: A factor on the usual noise.
        gyr_bias_rad_s: The size of each gyroscope's bias.
        random_mounting: Whether sensors are strapped on at random. If not, standing, x is forward and z up.
        emg: Whether to add the stream `emg`: four muscles of each leg, in volts.
        emg_rate_hz: The rate of that stream, from 1000 to 4000.
        mains_hz: The frequency of hum in the EMG, from 45 to 65; None for no hum.
        subject: The recording's subject.

    Returns:
        The `recording`, and the `truth` about it.

    Example:
        >>> from replay.simulator import Walk
        >>> simulation = simulate([Walk(10)], sensors=["left_shank"])
        >>> simulation.recording.sensor("left_shank", "gyr").values.shape, len(simulation.truth.steps)
        ((1000, 3), 17)
    """
    acts, worn = tuple(script), (sensors,) if isinstance(sensors, str) else tuple(sensors)
    _check(acts, worn, emg)
    check_range("seed", seed, 0)
    check_range("rate_hz", rate_hz, 10, 1000)
    check_range("emg_rate_hz", emg_rate_hz, 1000, 4000)
    check_range("noise", noise, 0)
    check_range("gyr_bias_rad_s", gyr_bias_rad_s, 0)
    if mains_hz is not None:
        check_range("mains_hz", mains_hz, 45, 65)
    if seconds is not None:
        check_range("seconds", seconds, 0.1)

    def scenes() -> Iterator[Scene]:
        return lay_out(acts, seed, repeat=seconds is not None)

    length = max(scene.end for scene in scenes()) if seconds is None else seconds

    def played() -> Iterator[Scene]:
        return itertools.takewhile(lambda scene: seconds is None or scene.start < seconds, scenes())

    imu_stream = _stream("imu", imu_channels(worn, quat), rate_hz, length)
    emg_stream = _stream("emg", CHANNELS, emg_rate_hz, length)
    marked = any(isinstance(act, Mark) for act in acts)
    markers = tuple(marker for scene in played() for marker in scene.markers) if marked else ()

    def read(chunk_s: float) -> Iterator[Item]:
        sources: list[Iterable[Item]] = [markers]
        if worn:
            imus = [Imu(at, seed, quat, noise, gyr_bias_rad_s, random_mounting) for at in worn]
            sources.append(cut_chunks(imu_blocks(scenes(), imus, rate_hz), imu_stream, chunk_s))
        if emg:
            electrodes = Electrodes(seed, emg_rate_hz, noise, mains_hz)
            sources.append(cut_chunks(emg_blocks(scenes(), electrodes, emg_rate_hz), emg_stream, chunk_s))
        return heapq.merge(*sources, key=lambda item: (item.t0 if isinstance(item, Chunk) else item.t) or 0.0)

    streams = tuple(stream for stream, wanted in ((imu_stream, bool(worn)), (emg_stream, emg)) if wanted)
    return Simulation(
        Recording(subject, streams, markers, read), lambda: truth_of(list(played()), length, emg)
    )


def _check(acts: Sequence[Act], worn: tuple[str, ...], emg: bool) -> None:
    for act in acts:
        if not isinstance(act, Act):
            raise InputError(f"a script holds acts such as Walk(20), not {act!r}")
    if all(isinstance(act, Mark) for act in acts):
        raise InputError("the script needs an act that takes time")
    if not worn and not emg:
        raise InputError("nothing to record: name a sensor, or ask for EMG")
    check_locations(worn)


def _stream(name: str, channels: tuple[str, ...], rate_hz: float, seconds: float) -> StreamInfo:
    samples = math.ceil(seconds * rate_hz - 1e-6)
    return StreamInfo(name, channels, float(rate_hz), 0.0, (samples - 1) / rate_hz, samples)


def truth_of(scenes: Sequence[Scene], end: float, emg: bool) -> Truth:
    """What is complete in these scenes by the time `end`."""
    bouts = [bout for scene in scenes for bout in scene.bouts]
    cycles = (cycle for bout in bouts if emg for cycle in planted_cycles(bout, 0, end))
    activities = (activity for scene in scenes for activity in scene.activities if activity.end <= end)
    return Truth(
        movements=tuple(movement for scene in scenes for movement in scene.movements if movement.end <= end),
        steps=tuple(step for scene in scenes for feet in scene.footsteps() for step in feet.steps(end)),
        activities=tuple(sorted(activities, key=lambda activity: activity.start)),
        tugs=tuple(
            _tug_truth(scene) for scene in scenes if scene.transitions and scene.transitions[-1] <= end
        ),
        emg_cycles=tuple(cycle for cycle in cycles if cycle.end <= end),
        emg_patterns=dict(PATTERNS) if emg else {},
    )


def _tug_truth(scene: Scene) -> TugTruth:
    t = np.arange(scene.transitions[0], scene.transitions[-1], 0.005)
    body = BodyModel(scene.tracks(t), t)

    def range_deg(upper: str, lower: str) -> float:
        # In quiet standing all segments are aligned, so this angle is the joint's.
        angle = angle_between(body.sensor(upper).orientation, body.sensor(lower).orientation)
        return math.degrees(np.ptp(angle))

    turn1, turn2 = map(math.degrees, scene.turns_rad)
    return TugTruth(
        scene.transitions,
        (turn1, turn2),
        hip_rom_deg={side: range_deg("lumbar", f"{side}_thigh") for side in SIDES},
        knee_rom_deg={side: range_deg(f"{side}_thigh", f"{side}_shank") for side in SIDES},
    )
