import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from algorithms.dsp.orientation import degrees_between, resample_orientation
from algorithms.dsp.quaternions import relative
from algorithms.dsp.resampling import resample
from algorithms.dsp.signal import Signal
from algorithms.tug.flank import PeakFlank
from algorithms.tug.joints import angle_deg
from algorithms.tug.motion import RATE_HZ, track_motion

T = np.arange(1000) / RATE_HZ


def ramp(start, end):
    share = np.clip((T - start) / (end - start), 0, 1)
    return share - np.sin(2 * np.pi * share) / (2 * np.pi)


def test_vertical_yaw_and_height_come_out_of_a_biased_sensor_in_any_mounting():
    angles = np.column_stack([np.pi * ramp(10, 12), 0.7 * (ramp(5, 6) - ramp(6, 7))])
    turned = Rotation.from_euler("ZY", angles) * Rotation.from_rotvec([1.0, -2.0, 0.5])
    height = 0.4 * ramp(5.3, 6.7)
    upward = 9.81 + np.gradient(np.gradient(height, T), T)
    up = turned.inv().apply([0, 0, 1])
    gyr = np.pad((turned[:-2].inv() * turned[2:]).as_rotvec() * RATE_HZ / 2, ((1, 1), (0, 0)))

    motion = track_motion(up * upward[:, None], gyr + np.array([0.1, -0.2, 0.05]))

    assert degrees_between(motion.up, up).max() < 0.5
    assert motion.yaw_rate.sum() / RATE_HZ == pytest.approx(np.pi, abs=0.02)
    assert motion.vertical_speed[250:350].sum() / RATE_HZ == pytest.approx(0.4, abs=0.05)


def test_resampling_keeps_slow_signals_in_time_and_does_not_alias():
    t = 3.0 + np.arange(4000) / 200
    signal = Signal(np.column_stack([np.sin(t), np.sin(2 * np.pi * 50 * t + 1)]), 200.0, 3.0)
    slow, fast = resample(signal, RATE_HZ, 4.0, 500).T
    assert slow == pytest.approx(np.sin(4.0 + T[:500]), abs=1e-3)
    assert np.abs(fast).max() < 0.01


def test_a_joint_angle_is_continuous_although_quaternions_flip_their_sign():
    bend = np.radians(170) * ramp(2, 18)
    upper = Rotation.from_rotvec(np.outer(T, [0.1, 0.3, -0.2]))
    lower = upper * Rotation.from_rotvec(np.outer(bend, [0, 1, 0])) * Rotation.from_rotvec([2.0, 0.3, 1.0])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(T), 1))
    quats = [Signal(signs * np.roll(turn.as_quat(), 1, axis=1), RATE_HZ) for turn in (upper, lower)]
    joint = relative(*(resample_orientation(each, RATE_HZ, 0.01, 990) for each in quats))
    assert angle_deg(joint, joint[0]) == pytest.approx(np.degrees(bend[:990]), abs=0.3)


def test_a_level_is_found_on_the_flank_of_the_last_large_peak():
    peaks = sum(height * np.exp(-((T - at) ** 2) / 0.5) for at, height in ((5, 1.0), (9, 0.6), (13, 0.2)))
    half_width = np.sqrt(0.5 * np.log(2))
    found = [
        PeakFlank(peaks, (150, 750), share, 0, 1).crossings(np.array([8.0]), [0.5]).item() / RATE_HZ
        for share in (1.0, 0.3)
    ]
    assert found == pytest.approx([5 + half_width, 9 + half_width], abs=0.005)


def test_the_ideal_filter_removes_a_ripple_above_its_cutoff_from_the_first_minimum():
    wave = np.cos(2 * np.pi * 0.25 * T) + 0.1 * np.cos(2 * np.pi * 5 * T)
    below, above = PeakFlank(wave, (180, 220), 1.0, 0, 1).extrema(np.array([2.0, 8.0]), 0.0025) / RATE_HZ
    assert (below, above) == pytest.approx((6.0, 4.1), abs=0.03)
