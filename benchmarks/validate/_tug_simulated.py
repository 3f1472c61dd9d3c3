"""Simulated tests with a suit, which no public recording has with labels."""

import itertools

import numpy as np

from benchmarks.validate import events, pick
from replay.simulator import Mark, Sit, Stand, Tug, simulate

SUIT = ("lumbar", "trunk", "head", "left_thigh", "right_thigh", "left_shank", "right_shank")
USUAL = [
    Tug(course_m, speed_m_s, *(("left", "right")[number >> bit & 1] for bit in (0, 1)))
    for number, (course_m, speed_m_s) in enumerate(itertools.product((3, 5, 10), (0.45, 0.7, 1.0, 1.3, 1.6)))
]
FRAIL = [
    Tug(3, 0.12),
    Tug(3, 0.15, turn_steps=4, pause_s=10),
    Tug(3, 0.2, "right", turn_steps=6),
    Tug(3, 0.3, "right", "right", turn_steps=3, pause_s=30),
]
OPENINGS = {
    "calibration": (Stand(1), Mark("calibrate"), Stand(2)),
    "quiet_stance": (Stand(3),),
    "after_rising": (),
}


def perform(tugs: list[Tug], sensors: tuple[str, ...], *overrides: str, opening: str = "after_rising"):
    """Each test that gave exactly one event, with its truth."""
    pairs = []
    for seed, tug in enumerate(tugs, 1000):
        run = simulate(
            [*OPENINGS[opening], Sit(4), tug, Sit(4)],
            seed=seed,
            sensors=sensors,
            rate_hz=60,
            quat=True,
            noise=2,
            gyr_bias_rad_s=0.02,
            random_mounting=True,
        )
        found = pick(events(run.recording, "analysis=tug", *overrides), "tug")
        if len(found) == 1:
            pairs.append((found[0], run.truth.tugs[0]))
    return pairs


def timing(name: str, tugs: list[Tug], sensors: tuple[str, ...], *overrides: str) -> list[object]:
    pairs = perform(tugs, sensors, *overrides)
    errors = (
        np.abs([np.subtract(event.data["transitions"], truth.transitions) for event, truth in pairs]) * 1e3
    )
    return [name, f"{len(pairs)} of {len(tugs)}", f"{errors.mean():.0f} ms", f"{errors.max():.0f} ms"]


def ranges(opening: str) -> list[object]:
    errors: dict[str, list[float]] = {"hip": [], "knee": []}
    pairs = perform(USUAL, SUIT, opening=opening)
    for (event, truth), joint, side in itertools.product(pairs, errors, ("left", "right")):
        found = event.data["range_of_motion"][f"{side}_{joint}"]["range_deg"]
        errors[joint].append(abs(found - getattr(truth, f"{joint}_rom_deg")[side]))
    used = sum(event.data["reference_pose"] == opening for event, _ in pairs)
    scores = (f"{np.mean(each):.1f}° / {max(each):.1f}°" for each in errors.values())
    return [f"`{opening}`", f"{used} of {len(USUAL)}", *scores]
