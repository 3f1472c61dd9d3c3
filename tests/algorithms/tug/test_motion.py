import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from algorithms.dsp.orientation import degrees_between, resample_orientation
from algorithms.dsp.quaternions import relative
from algorithms.dsp.signal import Signal
from algorithms.tug.joints import angle_deg
from algorithms.tug.motion import RATE_HZ, track_motion
from algorithms.tug.settings import TugSettings
from algorithms.tug.transfers import back_transfers, speed_lobes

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


@pytest.mark.parametrize(("bounce_m_s2", "rises"), [(0.0, [True]), (3.5, [])])
def test_who_goes_up_in_strides_climbs_stairs_even_with_a_lean_and_after_a_rest(bounce_m_s2, rises):
    lean = 0.45 * (ramp(7.5, 9) - ramp(9, 11))
    up = np.column_stack([-np.sin(lean), 0 * T, np.cos(lean)])
    steps = bounce_m_s2 * np.cos(4 * np.pi * T) * ((T > 8.5) & (T < 11))
    upward = 9.81 + np.gradient(np.gradient(0.4 * ramp(8, 11), T), T) + steps
    motion = track_motion(up * upward[:, None], np.outer(np.gradient(lean, T), [0, 1, 0]))

    found = back_transfers(motion, speed_lobes(motion), False, TugSettings())
    assert [transfer.rising for transfer in found] == rises


def test_a_joint_angle_is_continuous_although_quaternions_flip_their_sign():
    bend = np.radians(170) * ramp(2, 18)
    upper = Rotation.from_rotvec(np.outer(T, [0.1, 0.3, -0.2]))
    lower = upper * Rotation.from_rotvec(np.outer(bend, [0, 1, 0])) * Rotation.from_rotvec([2.0, 0.3, 1.0])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(T), 1))
    quats = [Signal(signs * np.roll(turn.as_quat(), 1, axis=1), RATE_HZ) for turn in (upper, lower)]
    joint = relative(*(resample_orientation(each, RATE_HZ, 0.01, 990) for each in quats))
    assert angle_deg(joint, joint[0]) == pytest.approx(np.degrees(bend[:990]), abs=0.3)
