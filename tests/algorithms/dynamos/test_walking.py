import numpy as np
import pytest

from algorithms.dsp.signal import Signal
from algorithms.dynamos import DynamosSettings
from algorithms.dynamos.live import Began, Ended, MovementDetector
from algorithms.dynamos.method import segment
from algorithms.dynamos.walking import Witness, WristWalks, leg_walks, walking
from tests.support.wrist import reaches

RATE_HZ = 100.0
T = np.arange(2000) / RATE_HZ
X, Y, Z = np.eye(3)
GRAVITY = np.tile(9.81 * Z, (len(T), 1))


def wave(hz, size, axis, phase=0.0):
    return np.outer(size * np.sin(2 * np.pi * hz * T + phase), axis)


def signal(values):
    return Signal(values + np.random.default_rng(1).normal(0, 0.01, values.shape), RATE_HZ)


def share(gyr, acc=None, *groups):
    witnesses = [lambda group=group: iter(group) for group in groups]
    return walking(signal(gyr), lambda: [] if acc is None else [signal(acc)], witnesses).mean()


def curling():
    angle = 1.2 * np.sin(2 * np.pi * 0.6 * T)
    speed = np.gradient(angle, T)
    acc = 9.81 * (np.outer(np.cos(angle), Z) + np.outer(np.sin(angle), X)) + np.outer(0.25 * speed**2, X)
    return np.outer(speed, Y), acc


SWING, BOUNCE = wave(0.9, 1.5, Y), GRAVITY + wave(1.8, 2, Z)
TASKS = {
    "curls": curling(),
    "brushing": (wave(4.2, 2, Y), GRAVITY + wave(4.2, 6, Z)),
    "stirring": (
        wave(1.2, 1, X) + wave(1.2, 1, Y, np.pi / 2),
        GRAVITY + wave(1.2, 3, X) + wave(1.2, 3, Y, 1.6),
    ),
    "wiping": (wave(1, 1.5, Z), GRAVITY + wave(1, 5, X)),
    "hammering": (wave(1.4, 3, Y), GRAVITY + wave(1.4, 6, Z)),
}


@pytest.mark.parametrize("stride_hz", [0.6, 0.9, 1.4])
@pytest.mark.parametrize("bounce", [None, 0.2, 3])
def test_walking_shows_at_the_wrist(stride_hz, bounce):
    acc = None if bounce is None else GRAVITY + wave(2 * stride_hz, bounce, Z)
    assert share(wave(stride_hz, 1.2, Y) + 0.3, acc) > 0.9


def test_steps_show_with_the_hand_in_a_pocket():
    assert share(0 * SWING, BOUNCE) > 0.9


@pytest.mark.parametrize("task", TASKS)
def test_a_rhythmic_task_is_no_walk(task):
    assert share(*TASKS[task]) == 0


@pytest.mark.parametrize("task", ["curls", "brushing", "stirring"])
def test_a_gyroscope_alone_tells_some_tasks(task):
    assert share(TASKS[task][0]) == 0


@pytest.mark.parametrize("acc", [0 * GRAVITY, GRAVITY, wave(0.9, 2, X)], ids=["zero", "stuck", "no gravity"])
def test_an_accelerometer_of_no_use_leaves_it_to_the_gyroscope(acc):
    assert walking(signal(SWING), lambda: [Signal(acc, RATE_HZ)]).mean() > 0.9


def test_the_best_witness_decides_where_it_has_samples():
    still_leg = Witness("shank", "gyr", signal(0 * SWING[:1000]))
    back = Witness("back", "acc", signal(BOUNCE))
    assert share(SWING, None, [still_leg]) == pytest.approx(0.5, abs=0.05)
    assert share(0 * SWING, None, [still_leg], [back]) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    "useless", [Signal(0 * SWING, RATE_HZ), Signal(SWING[:50], RATE_HZ), Signal(SWING[:40] / 99, 2.0)]
)
def test_a_witness_that_could_not_show_a_walk_does_not_decide(useless):
    assert share(SWING, None, [Witness("shank", "gyr", useless)]) > 0.9


def test_one_move_of_a_leg_is_no_walk_but_very_slow_strides_are():
    assert leg_walks(Signal(reaches([5, 6], 20), RATE_HZ), "shank") == []
    assert leg_walks(Signal(reaches(np.arange(1, 18, 2.4), 20), RATE_HZ), "shank")


@pytest.mark.parametrize("count", [0, 1, 7])
def test_a_few_samples_hold_no_walk(count):
    assert not walking(Signal(SWING[:count], RATE_HZ)).any()
    assert leg_walks(Signal(SWING[:count], RATE_HZ), "foot") == []


@pytest.mark.parametrize("size", [1, 7, 333])
def test_chunks_do_not_matter(size):
    samples = np.vstack([np.hstack([SWING, BOUNCE])[:900], np.hstack([reaches([0.5, 4], 20), GRAVITY])[:600]])
    for make in (lambda: WristWalks(RATE_HZ), lambda: MovementDetector(RATE_HZ, mute_swings=True)):
        cut = make()
        found = [each for at in range(0, len(samples), size) for each in cut.push(samples[at : at + size])]
        assert found and found == make().push(samples)


def test_swings_set_neither_threshold_nor_median():
    gentle = reaches([3, 6, 9, 12], 20, peak=0.45, duration_s=1.5)
    gyr = np.vstack([wave(0.9, 3.5, Y), gentle])
    found = segment(Signal(gyr, RATE_HZ), ignore_knocks=True, walking=walking(Signal(gyr, RATE_HZ)))
    assert found.movements.mean(axis=1) / RATE_HZ == pytest.approx([23.75, 26.75, 29.75, 32.75], abs=0.05)
    assert (found.threshold_rad_s, found.typical.all()) == (0.12, True)

    detector = MovementDetector(RATE_HZ, mute_swings=True)
    reports = detector.push(gyr[:2200])
    assert sum(isinstance(report, Began) for report in reports) <= 7
    assert detector.gauge(Signal(gyr, RATE_HZ))[1] == 0.25
    assert sum(isinstance(report, Ended) for report in detector.push(gyr[2200:])) == 4


def test_a_lift_right_before_and_right_after_a_walk_is_kept():
    lift = reaches([0], 1.2, peak=3, duration_s=1.2)
    gyr = Signal(np.vstack([0 * SWING[:300], lift, SWING[:1000], lift, 0 * SWING[:300]]), RATE_HZ)
    found = segment(gyr, ignore_knocks=True, walking=walking(gyr))
    assert found.movements.mean(axis=1) / RATE_HZ == pytest.approx([3.6, 14.8], abs=0.3)


def test_no_movement_is_merged_across_a_walk():
    gyr = Signal(reaches([2, 14], 50, duration_s=10) + reaches([27, 33], 50, duration_s=3), RATE_HZ)
    loose = DynamosSettings(short_factor=0.9, long_factor=1.9)
    assert len(segment(gyr, loose).movements) == 3
    assert len(segment(gyr, loose, walking=(gyr.times > 30.5) & (gyr.times < 32.5)).movements) == 4
