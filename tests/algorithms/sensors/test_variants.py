import pytest

from algorithms.sensors.labels import canonical_channel
from algorithms.sensors.variants import split_variant


@pytest.mark.parametrize(
    ("label", "channel", "variant"),
    [
        ("FreeAcc_X", "sensor_acc_x", "linear"),
        ("Cal_FreeAcc_X", "sensor_acc_x", "linear"),
        ("wrist_linear_acceleration.y", "wrist_acc_y", "linear"),
        ("userAccelerationZ", "sensor_acc_z", "linear"),
        ("Acceleration without g x", "sensor_acc_x", "linear"),
        ("Acceleration with gravity x", "sensor_acc_x", "total"),
        ("gFy", "sensor_acc_y", "total"),
        ("gravityX", "sensor_acc_x", "gravity"),
        ("Wrist_Accel_LN_X_CAL", "wrist_acc_x", "low_noise"),
        ("Wrist_Accel_WR_X_CAL", "wrist_acc_x", ""),
        ("Low Noise Accelerometer X RAW", "sensor_acc_x", "uncalibrated"),
        ("HighG.x", "sensor_acc_x", "high_range"),
        ("Earth Linear Acceleration X", "sensor_acc_x", "derived"),
        ("user01_acc_x", "user01_acc_x", ""),
        ("WR_acc_x", "WR_acc_x", ""),
        ("free hand gyro x", "free hand_gyr_x", ""),
        ("total distance", "total distance", ""),
    ],
)
def test_a_variant_is_split_off(label, channel, variant):
    plain, found = split_variant(label)
    assert (canonical_channel(plain), found) == (channel, variant)
