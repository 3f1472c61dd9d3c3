import numpy as np
import pytest

from replay import InputError, open_recording


def test_a_signal_has_nan_where_the_file_has_a_hole(tmp_path):
    rows = [f"{i / 100},{i},0,1" for i in [*range(300), *range(500, 800)]]
    (tmp_path / "p.csv").write_text("\n".join(["time_s,wrist_gyr_x,wrist_gyr_y,wrist_gyr_z", *rows]))
    recording = open_recording(tmp_path / "p.csv")
    signal = recording.sensor("wrist", "gyr")
    expected = np.where((np.arange(800) >= 300) & (np.arange(800) < 500), np.nan, np.arange(800))
    assert np.array_equal(signal.values[:, 0], expected, equal_nan=True)
    assert (signal.t0, signal.rate_hz) == (0, 100)
    with pytest.raises(InputError, match="wrist_acc_x"):
        recording.sensor("wrist", "acc")
