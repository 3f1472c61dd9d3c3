import numpy as np
import pytest

from replay import InputError
from tests.support.files import read, samples, wave
from tests.support.loggers import (
    SI,
    START,
    assert_clean_events,
    assert_whole_or_one_line,
    geneactiv,
    geneactiv_header,
    geneactiv_pages,
    motion,
)

ACC = wave(np.arange(1800) / 100) / 4 + [0, 0, -0.9]


@pytest.mark.parametrize(("rate", "rate_hz"), [("100", 100.0), ("85,7", 600 / 7)])
def test_a_walk_gives_the_clean_events(tmp_path, rate, rate_hz):
    values = motion(rate_hz)[: len(motion(rate_hz)) // 300 * 300, :3]
    recording = read(tmp_path, geneactiv(values, rate_hz, rate), "p01.bin", map={"sensor": "lumbar"})
    t, found = samples(recording)
    np.testing.assert_allclose(found / SI[:3], values, atol=0.002)
    np.testing.assert_allclose(t - START, np.arange(len(t)) / rate_hz, atol=1e-4)
    assert_clean_events(tmp_path, recording, values, rate_hz)


def test_many_pieces_with_other_line_ends(tmp_path):
    values = np.tile(ACC, (60, 1))
    recording = read(tmp_path, geneactiv(values).replace(b"\r\n", b"\n"), "p01.bin")
    assert (recording.streams[0].rate_hz, recording.start) == (100, START)
    np.testing.assert_allclose(samples(recording)[1] / SI[:3], values, atol=0.002)


@pytest.mark.parametrize(
    ("zone", "hours"), [("GMT +05:30", 5.5), ("GMT -03:30", -3.5), ("GMT -5", -5), ("GMT +00:00", 0), ("", 9)]
)
def test_the_headers_offset_comes_before_the_setting(tmp_path, zone, hours):
    recording = read(tmp_path, geneactiv(ACC, zone=zone), "p01.bin", timezone="Asia/Tokyo")
    assert recording.start == START - 3600 * hours
    assert any("files.timezone is not applied" in note for note in recording.notes) == bool(zone)


def test_a_file_that_is_cut_gives_its_whole_samples(tmp_path):
    content = geneactiv(ACC[:600])
    cuts = [content[:size] for size in (*range(0, 800, 37), *range(4300, 4700, 13))]
    assert assert_whole_or_one_line(tmp_path, "p01.bin", cuts, read(tmp_path, content, "whole.bin")) > 30
    recording = read(tmp_path, content[: -2 - 100 * 12 - 5], "p01.bin")
    assert recording.streams[0].samples == 499 and "cut short in page 2" in recording.notes[0]
    recording = read(tmp_path, content[: content.rindex(b"Recorded")], "p01.bin")
    assert "1 of the 2 pages" in recording.notes[0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda page: page[:-900] + page[-899:],
        lambda page: page[:-900] + b"?" + page[-899:],
        lambda page: page.replace(b"2025-03", b"2025-13"),
        lambda page: page[:60] + bytes(2_000_000),
    ],
    ids=["lost digit", "no digit", "no date", "blank"],
)
def test_a_damaged_page_is_a_gap(tmp_path, damage):
    pages = geneactiv_pages(ACC)
    pages[2] = damage(pages[2])
    recording = read(tmp_path, geneactiv_header(6) + b"".join(pages), "p01.bin")
    assert "damaged or incomplete pages are left out: 1 of 6" in recording.notes
    np.testing.assert_allclose(np.subtract(recording.streams[0].gaps, START), [(5.99, 9)], atol=1e-4)
    np.testing.assert_allclose(samples(recording)[1] / SI[:3], np.r_[ACC[:600], ACC[900:]], atol=0.002)


def test_a_page_whose_first_line_is_damaged_does_not_go_unnoticed(tmp_path):
    pages = geneactiv_pages(ACC)
    pages[2] = pages[2].replace(b"Recorded", b"Rec?rded")
    recording = read(tmp_path, geneactiv_header(6) + b"".join(pages), "p01.bin")
    assert recording.streams[0].samples == 1500 and "5 of the 6 pages" in recording.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"), [(b"y gain:25734", b"y gain:", "no y gain"), (b":25734", b":0", "impossible")]
)
def test_without_its_calibration_it_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, geneactiv(ACC).replace(old, new), "p01.bin")
