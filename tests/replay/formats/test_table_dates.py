from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.files import GYRO, read, samples, table, wave


def mornings(dates):
    cells = [f"{date} 09:00:{n / 10:04.1f}" for date in dates.split() for n in range(50)]
    return table(["time", *GYRO], cells, wave(np.arange(len(cells))))


def days_of(recording):
    return " ".join(f"{datetime.fromtimestamp(t, UTC):%b%d}" for t in samples(recording)[0][::50])


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        ("10/02/2026 11/02/2026 12/02/2026 13/02/2026", "Feb10 Feb11 Feb12 Feb13"),
        ("10/02/26 20/02/26", "Feb10 Feb20"),
        ("10/02/2026 11/02/2026", "Feb10 Feb11"),
        ("02/10/2026 02/11/2026", "Feb10 Feb11"),
        ("02/03/2026 03/02/2026 03/15/2026", "Feb03 Mar02 Mar15"),
        ("10/02/2026 11/02/2026 11/20/2026", "Oct02 Nov02 Nov20"),
        ("20/02/2026 02/04/2026", "Feb20 Apr02"),
    ],
)
def test_later_dates_settle_whether_the_day_comes_first(tmp_path, dates, days):
    recording = read(tmp_path, mornings(dates))
    assert (days_of(recording), recording.notes) == (days, ())


def test_dates_that_settle_nothing_are_a_guess_unless_the_order_is_given(tmp_path):
    text = mornings("10/02/2026 12/02/2026")
    guessed, told = read(tmp_path, text), read(tmp_path, text, day_first=True)
    assert days_of(guessed) == "Oct02 Oct04"
    assert guessed.notes == (
        "10/02/2026 is taken as 02 October 2026; --set files.day_first=true changes that",
    )
    assert (days_of(told), told.notes) == ("Feb10 Feb12", ())
    assert days_of(read(tmp_path, mornings("02/10/2026 02/11/2026"), day_first=True)) == "Oct02 Nov02"
