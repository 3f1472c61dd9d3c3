import numpy as np

from replay import Marker, ReadOptions, open_recording
from tests.support.files import GYRO, samples


def test_the_dynamos_file_holds_both_drinking_recordings(data):
    folder = data / "drinking"
    trials = [samples(open_recording(folder / f"drinking_{n}.h5"))[1] for n in (1, 2)]
    both = open_recording(folder / "drinking.mat")
    assert both.markers == (Marker("example1", 0), Marker("example2", 360)) and both.channels == GYRO
    np.testing.assert_array_equal(samples(both)[1], np.vstack(trials))
    t, second = samples(open_recording(folder / "drinking.mat", ReadOptions(trial="example2")))
    assert t[1] == 0.01
    np.testing.assert_array_equal(second, trials[1])
