import numpy as np
import pytest

from replay.timing.unix_time import OLD_FILE_FROM_S, is_unix_time
from tests.support.files import GYRO, UNIX, read, table, wave

YEAR_2000 = 946_684_800


@pytest.mark.parametrize("t", [0, 86_400 * 365, YEAR_2000, UNIX * 1000, float("nan")])
def test_uptimes_unset_clocks_and_milliseconds_are_no_unix_time(t):
    assert is_unix_time(UNIX) and not is_unix_time(t)


def test_a_file_may_be_older():
    assert is_unix_time(YEAR_2000, OLD_FILE_FROM_S)


def test_a_counter_of_microseconds_near_its_end_is_no_date(tmp_path):
    t = np.arange(300) / 100
    recording = read(tmp_path, table(["time", *GYRO], 4_100_000_000 + 10_000 * np.arange(300), wave(t)))
    assert recording.streams[0].rate_hz == 100
