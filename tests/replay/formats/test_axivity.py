import gzip

import numpy as np
import pytest

from replay import InputError
from tests.support.files import read, samples, wave
from tests.support.loggers import (
    SI,
    START,
    assert_clean_events,
    assert_whole_or_one_line,
    cwa,
    cwa_header,
    cwa_sectors,
    motion,
)

TRUE_HZ = 98.6
T = START + np.arange(2400) / TRUE_HZ
ACC = wave(T - START) / 4 + [0, 0, 0.9]


def opened(folder, *sectors):
    return read(folder, cwa_header() + np.vstack(sectors).tobytes(), "p01.cwa")


@pytest.mark.parametrize(
    ("axes", "options"), [(3, {}), (3, {"packed": False, "fractions": False}), (6, {})], ids=str
)
def test_a_walk_at_the_true_rate_gives_the_clean_events(tmp_path, axes, options):
    values = motion(TRUE_HZ)[:, :axes]
    recording = read(tmp_path, cwa(values, TRUE_HZ, **options), "p01.cwa", map={"sensor": "lumbar"})
    t, found = samples(recording)
    np.testing.assert_allclose(found / SI[:axes], values, atol=0.016)
    np.testing.assert_allclose(t - START, np.arange(len(t)) / TRUE_HZ, atol=0.02)
    assert_clean_events(tmp_path, recording, values, TRUE_HZ)


def test_packed_samples_keep_their_sign_at_every_exponent(tmp_path):
    values = np.tile([0.0, 0.0, 1.0], (600, 1))
    values[:4] = [[-1.5, 1.25, 0.5], [3.5, -3.0, 1], [-7.0, 0.5, 6.0], [15.0, -12.0, -0.25]]
    np.testing.assert_allclose(samples(read(tmp_path, cwa(values), "p01.cwa"))[1] / SI[:3], values)


@pytest.mark.parametrize("nominal_hz", [12.5, 800])
def test_other_rates(tmp_path, nominal_hz):
    recording = read(tmp_path, cwa(ACC, 0.98 * nominal_hz, nominal_hz=nominal_hz), "p01.cwa")
    assert recording.streams[0].rate_hz == pytest.approx(0.98 * nominal_hz, rel=0.003)
    assert not recording.streams[0].gaps


def test_a_rate_that_drifts_is_followed_over_many_pieces(tmp_path):
    true_s = np.cumsum(1 / np.linspace(98, 99, 360_000))
    recording = opened(tmp_path, cwa_sectors(START + true_s, wave(true_s) / 4 + [0, 0, 0.9]))
    t, found = samples(recording)
    assert not recording.streams[0].gaps and t[-1] - START == pytest.approx(true_s[-1], abs=0.02)
    np.testing.assert_allclose(found / SI[:3], wave(t - START) / 4 + [0, 0, 0.9], atol=0.008)


def test_damaged_sectors_are_gaps(tmp_path):
    sectors = cwa_sectors(T, ACC)
    sectors[0, 100] ^= 1
    sectors[7], sectors[8], sectors[-1] = 0, 0xFF, 0xFF
    recording = opened(tmp_path, sectors)
    assert "damaged sectors are left out: 4 of 20" in recording.notes
    np.testing.assert_allclose(recording.streams[0].gaps, [T[[839, 1080]]], rtol=0, atol=0.02)
    np.testing.assert_allclose([recording.start, recording.end], T[[120, -121]], rtol=0, atol=0.02)


@pytest.mark.parametrize(("pause_s", "first_number"), [(0.5, 20), (3600, 0)])
def test_a_pause_is_a_gap_whether_or_not_the_logger_started_anew(tmp_path, pause_s, first_number):
    later = T[-1] + pause_s + (T - START)
    recording = opened(tmp_path, cwa_sectors(T, ACC), cwa_sectors(later, ACC, first_number=first_number))
    np.testing.assert_allclose(recording.streams[0].gaps, [(T[-1], later[0])], rtol=0, atol=0.02)


def test_a_session_at_another_rate_is_a_stream_of_its_own(tmp_path):
    slower = cwa_sectors(START + 100 + 2 * (T - START), ACC, nominal_hz=50)
    rates = [stream.rate_hz for stream in opened(tmp_path, cwa_sectors(T, ACC), slower).streams]
    assert rates == pytest.approx([TRUE_HZ, TRUE_HZ / 2], rel=0.001)


def test_one_wild_stamp_and_a_repeated_sector_change_nothing(tmp_path):
    sectors = cwa_sectors(T, ACC)
    sectors[5] = cwa_sectors(T + 60, ACC)[5]
    recording = opened(tmp_path, sectors[:12], sectors[11:])
    t, found = samples(recording)
    np.testing.assert_allclose(t, T, rtol=0, atol=0.01)
    np.testing.assert_allclose(found / SI[:3], ACC, atol=0.002)
    assert "sectors that repeat the one before are left out: 1" in recording.notes


def test_the_clock_keeps_the_offset_with_which_it_was_set(tmp_path):
    in_summer = START + 28 * 86400  # the day after the clocks changed
    for set_at, hours in ((in_summer - 600, 2), (in_summer - 3 * 86400, 1)):
        content = cwa(ACC, start=in_summer, header=cwa_header(set_at=set_at))
        recording = read(tmp_path, content, "p01.cwa", timezone="Europe/Rome")
        assert in_summer - recording.start == pytest.approx(3600 * hours, abs=0.02)


def test_a_file_that_is_cut_gives_its_whole_sectors(tmp_path):
    content = cwa(ACC[:600])
    cuts = [content[:size] for size in (0, 1, 2, 3, 4, 39, 520, 1024, 1535, *range(1536, len(content), 257))]
    assert assert_whole_or_one_line(tmp_path, "p01.cwa", cuts, read(tmp_path, content, "whole.cwa")) == 8
    assert "cut short" in read(tmp_path, content[:-1], "p01.cwa").notes[0]
    with pytest.raises(InputError, match="none of this Axivity file's 2 sectors"):
        read(tmp_path, content[:1024] + bytes(1024), "p01.cwa")


def test_it_is_found_by_content_also_in_gzip_and_a_table_is_not_taken_for_it(tmp_path):
    assert read(tmp_path, gzip.compress(cwa(ACC)), "download").streams[0].samples == len(ACC)
    assert "MD" in read(tmp_path, "MD,time_s,wrist_gyr_x\n1,0,0\n2,0.01,0\n3,0.02,0\n").channels


def test_a_file_that_shrinks_after_opening_is_an_error(tmp_path):
    recording = read(tmp_path, cwa(ACC), "p01.cwa")
    (tmp_path / "p01.cwa").write_bytes(cwa(ACC[:600]))
    with pytest.raises(InputError, match="shorter"):
        list(recording.items())
