import pickle
from unittest.mock import patch

import numpy as np
import pytest

from algorithms.tug.live import PostureDetector, Turned
from algorithms.tug.live_rises import RiseCounter
from replay.simulator import ChairStand, Sit, Tug
from tests.support.tug import performed, sensors


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
def test_a_long_rest_changes_no_report_after_it(at, monkeypatch):
    chunk, _ = performed(Sit(150), Tug(), Sit(20), ChairStand(), Sit(5), worn=(at,), rate_hz=20)
    sensor = sensors(chunk)[at]
    rows = np.hstack([sensor.acc.values, sensor.gyr.values])
    detector, reports = PostureDetector(20, at != "lumbar"), []
    for part in np.array_split(rows, 300):
        reports += detector.push(part)
        detector = pickle.loads(pickle.dumps(detector))
    assert reports == PostureDetector(20, at != "lumbar").push(rows)
    assert sum(isinstance(report, Turned) for report in reports) == 2

    with patch.object(RiseCounter, "push", return_value=None) as followed:
        PostureDetector(20).push(rows[: 150 * 20])
    assert followed.call_count < 15 * 4

    monkeypatch.setattr("algorithms.tug.live._RESTING_S", np.inf)
    unspared = PostureDetector(20, at != "lumbar").push(rows)
    assert [tuple(report) for report in reports] == [
        pytest.approx(tuple(each), abs=1e-4) for each in unspared
    ]
