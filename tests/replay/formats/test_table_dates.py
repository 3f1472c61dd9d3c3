from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from replay import InputError, Marker, ReadOptions, open_recording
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


ROME, ISO = "Europe/Rome", "%F %T.%f"
AUTUMN = datetime(2026, 10, 25, 1, tzinfo=UTC).timestamp()  # 03:00 becomes 02:00 in Rome
SPRING = datetime(2026, 3, 29, 1, tzinfo=UTC).timestamp()  # 02:00 becomes 03:00


def runs(*minutes, around=AUTUMN):
    """Unix times at 5 Hz, over these spans of minutes."""
    return np.concatenate([around + np.arange(300 * a, 300 * b) / 5 for a, b in minutes])


def local(t, form=ISO, zone=ROME):
    return [datetime.fromtimestamp(each, ZoneInfo(zone)).strftime(form) for each in t]


def logged(t, form=ISO, zone=ROME):
    return table(["time", *GYRO], local(t, form, zone), wave(t - t[0]))


def assert_times(recording, t, stream=0):
    np.testing.assert_allclose(samples(recording, stream)[0], t, rtol=0, atol=1e-4)


@pytest.mark.parametrize("form", [ISO, "%d.%m.%Y %T.%f", "%m/%d/%Y %I:%M:%S.%f %p", "%F %T.%f %Z"])
@pytest.mark.parametrize("change", [AUTUMN, SPRING])
def test_local_times_pass_a_change_of_clocks_without_a_gap(tmp_path, form, change):
    t = runs((-2, 2), (1290, 1291), around=change)
    recording = read(tmp_path, logged(t, form), timezone="europe/rome")
    assert_times(recording, t)
    assert recording.notes == () and len(recording.streams[0].gaps) == 1


@pytest.mark.parametrize(
    "minutes",
    [
        [(-61, 61)],  # several blocks
        [(-61, -59), (120, 121)],
        [(-20, -19), (10, 11), (30, 31)],
        [(58, 62)],
        [(-120, -119), (58, 62)],
    ],
    ids=str,
)
def test_the_order_of_the_rows_tells_the_passes_of_the_repeated_hour_apart(tmp_path, minutes):
    recording = read(tmp_path, logged(runs(*minutes)), timezone=ROME)
    assert_times(recording, runs(*minutes))
    assert recording.notes == ()


@pytest.mark.parametrize("before", [[], [(-120, -119)], [(-61, -59)]], ids=str)
def test_a_start_or_a_gap_in_the_repeated_hour_is_a_guess(tmp_path, before):
    recording = read(tmp_path, logged(runs(*before, (30, 31))), timezone=ROME)
    assert_times(recording, runs(*before, (-30, -29)))
    (note,) = recording.notes
    assert note.startswith("2026-10-25 02:30:00 comes twice in Europe/Rome") and note.endswith("a guess")


def test_clocks_that_go_back_half_an_hour_or_over_midnight(tmp_path):
    for zone, change in ("Australia/Lord_Howe", "2026-04-04T15Z"), ("America/Santiago", "2026-04-05T03Z"):
        t = runs((-1, 1), around=datetime.fromisoformat(change).timestamp())
        assert local(t, zone=zone) != sorted(local(t, zone=zone))
        assert_times(read(tmp_path, logged(t, zone=zone), timezone=zone), t)


def test_rows_that_are_parsed_twice_or_swapped_at_the_change_keep_their_pass(tmp_path):
    t = runs((-2, 2))
    lines = logged(t).splitlines()
    lines[600:602] = lines[601], lines[600]
    assert_times(read(tmp_path, "\n".join([*lines, "Mean,1,2,3\n"]), timezone=ROME), t)


def test_each_sensor_passes_the_change_by_itself_and_markers_go_along(tmp_path):
    t = runs((-1, 1))
    names, labels = np.repeat(["LShank", "RShank"], 600), [""] * 1200
    labels[450] = "up"
    header = ["time", "sensor", "gx (rad/s)", "gy", "gz", "marker"]
    recording = read(tmp_path, table(header, local(t) * 2, names, wave(range(1200)), labels), timezone=ROME)
    assert_times(recording, t, 0)
    assert_times(recording, t, 1)
    assert recording.markers == (Marker("up", AUTUMN + 30),)


def test_the_order_of_day_and_month_is_settled_before_the_zone_applies(tmp_path):
    t = runs((58, 62), (1500, 1501), around=datetime(2026, 11, 1, 6, tzinfo=UTC).timestamp())
    recording = read(tmp_path, logged(t, "%d/%m/%Y %T.%f", "America/New_York"), timezone="America/New_York")
    assert_times(recording, t)
    assert recording.notes == ()


def test_the_next_file_follows_one_with_a_change_of_clocks(tmp_path):
    spans = {tmp_path / "a.csv": [(-2, 2), (1290, 1295)], tmp_path / "b.csv": [(1349, 1354)]}
    for path, minutes in spans.items():
        path.write_text(logged(runs(*minutes)))
    recording = open_recording(list(spans), ReadOptions(timezone=ROME))
    assert_times(recording, runs((-2, 2), (1290, 1295), (1349, 1354)))


@pytest.mark.parametrize(
    ("form", "zone"),
    [("%FT%T.%f%z", ROME), ("%d.%m.%Y %T.%f %z", ROME), ("%FT%T.%fZ", "UTC"), ("%F %T.%f UTC", "UTC")],
)
def test_a_date_with_its_own_zone_keeps_it(tmp_path, form, zone):
    t = runs((-1, 1))
    assert_times(read(tmp_path, logged(t, form, zone), timezone="Asia/Tokyo"), t)


def test_a_time_of_day_without_a_date_has_no_zone(tmp_path):
    assert read(tmp_path, logged(runs((0, 1)), "%T.%f"), timezone=ROME).start == 7200


@pytest.mark.parametrize(("change", "minutes"), [(AUTUMN, (-121, 1)), (SPRING, (-1, 1))])
def test_a_logger_that_ignores_the_change_of_clocks_gets_a_note(tmp_path, change, minutes):
    t = runs(minutes, around=change + 3600 * (change == AUTUMN))
    text = logged(t, zone="Etc/GMT-1")
    assert "ignore the change of clocks in Europe/Rome" in read(tmp_path, text, timezone=ROME).notes[0]
    assert_times(read(tmp_path, text, timezone="Etc/GMT-1"), t)


def test_only_a_zoneless_date_that_steps_back_an_hour_names_the_setting(tmp_path):
    def names_it(text, **options):
        (note,) = read(tmp_path, text, **options).notes
        assert "the clock resets" in note
        return "--set files.timezone=" in note

    t = runs((-1, 1))
    assert names_it(logged(t))
    assert not names_it(logged(t), timezone="Asia/Tokyo")
    assert not names_it(logged(t, "%FT%T.%fZ"))
    assert not names_it(logged(t, "%T.%f"))
    assert not names_it(logged(runs((200, 201), (190, 191))))
    assert not names_it(table(["time_s", *GYRO], runs((59, 60), (0, 1)), wave(t)))


def test_an_unknown_zone_is_refused():
    with pytest.raises(InputError, match=r"IANA name.*'Rome'"):
        ReadOptions(timezone="Rome")
