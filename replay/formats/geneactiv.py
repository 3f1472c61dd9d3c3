"""GENEActiv recordings (.bin), which in spite of their name are text.

A header with the calibration is followed by pages. Each has a few lines, among them the local time of its
first sample, and then 300 samples in one line of hexadecimal digits.
"""

import binascii
import re
from array import array
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.loggers.clock import Packets, fit_clock
from replay.formats.loggers.reading import PIECE_BYTES, index_progress, pieces
from replay.formats.loggers.setup import add_logged, header_fields, in_utc, leading_number, stated_offset_s

_PAGE_START = b"Recorded Data"
_PAGE_SAMPLES = 300
_SAMPLE_DIGITS = 12  # three for each axis, and three for the light and the button
_PAGES_IN_BLOCK = 200
_TIME = rb"(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d?):(\d\d?)(?:[:.,](\d{1,3}))?"
_PAGE = re.compile(
    rb"Sequence Number: *(\d{1,9})\s+Page Time: *" + _TIME + rb"\s.{0,400}?Measurement Frequency:[^\r\n]*\s+",
    re.DOTALL,
)
_YEARS = range(1971, 2200)
_RATES_HZ = (1, 2000)


class _Page(NamedTuple):
    number: int
    t: float
    samples: bytes  # six for each


def read(file: InputFile, contents: Contents) -> None:
    """Add the calibrated acceleration."""
    header = header_fields(next(pieces(file.source)).partition(_PAGE_START)[0])
    gains, offsets = (
        np.array([_stated(header, f"{axis} {part}") for axis in "xyz"]) for part in ("gain", "offset")
    )
    rate_hz = _stated(header, "measurement frequency")
    if not gains.all() or not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise InputError("this GENEActiv file's header is damaged: its rate or a gain is impossible")
    # The header rounds the rate: 85.7 Hz stands for a page in 3.5 s.
    rate_hz = _PAGE_SAMPLES / round(_PAGE_SAMPLES / rate_hz, 2)
    clock = fit_clock(_index(file, contents, leading_number(header.get("number of pages", ""))), rate_hz)
    set_at = _local_time(re.match(_TIME, header.get("config time", "").encode()))
    clock = in_utc(clock, contents, stated_offset_s(header.get("time zone", "")), set_at)
    values = partial(_values, file, gains, offsets)
    add_logged(file, contents, clock, {"acc": "g"}, values, header.get("device location code", ""))
    contents.notes.append("the logger's light, temperature and button are not read")


def _stated(header: dict[str, str], name: str) -> float:
    number = leading_number(header.get(name, ""))
    if number is None:
        raise InputError(f"this GENEActiv file's header is cut short or damaged: it has no {name}")
    return number


def _index(file: InputFile, contents: Contents, promised: float | None) -> Packets:
    """The stamps of the pages that can be read. `promised` is the header's number of pages."""
    numbers, times, samples, damaged = array("q"), array("d"), array("q"), 0
    for page in _pages(file, index_progress(contents)):
        if page is None:
            damaged += 1
        else:
            numbers.append(page.number)
            times.append(page.t)
            samples.append(2 * len(page.samples) // _SAMPLE_DIGITS)
    if not times:
        raise InputError("this GENEActiv file has no samples that can be read: it is cut short or damaged")
    pages = len(times) + damaged
    if damaged:
        contents.notes.append(f"damaged or incomplete pages are left out: {damaged} of {pages}")
    if samples[-1] < _PAGE_SAMPLES:
        contents.notes.append(f"the file is cut short in page {pages}, whose whole samples are read")
    elif promised and pages < promised:
        contents.notes.append(f"the file has {pages} of the {promised:.0f} pages that its header names")
    return Packets(np.array(times), np.zeros(len(times), np.int64), np.array(samples), np.array(numbers))


def _pages(file: InputFile, progress: Callable[[float], None] | None = None) -> Iterator[_Page | None]:
    """Each page, or None for one that cannot be read."""
    rest, in_header = b"", True
    for piece in pieces(file.source, progress):
        *texts, rest = (rest + piece).split(_PAGE_START)
        for text in texts:
            if not in_header:
                yield _page(text, is_last=False)
            in_header = False
        if len(rest) > PIECE_BYTES:  # what is far from both ends belongs to no page
            rest = rest[: PIECE_BYTES // 2] + rest[-len(_PAGE_START) :]
    if not in_header:
        yield _page(rest, is_last=True)


def _page(text: bytes, is_last: bool) -> _Page | None:
    found = _PAGE.search(text)
    if not found or (t := _local_time(found, first=1)) is None:
        return None
    digits = text[found.end() :].rstrip(b" \t\r\n\0\x1a\xff")
    whole = _PAGE_SAMPLES * _SAMPLE_DIGITS
    if digits[whole : whole + 1] in (b"\r", b"\n"):  # the start of the next page is damaged or cut
        digits = digits[:whole]
    elif is_last and len(digits) < whole:
        digits = digits[: len(digits) - len(digits) % _SAMPLE_DIGITS]
    elif len(digits) != whole:  # a lost digit would shift all that follow it
        return None
    try:
        return _Page(int(found[1]), t, binascii.unhexlify(digits)) if digits else None
    except binascii.Error:
        return None


def _local_time(found: re.Match[bytes] | None, first: int = 0) -> float | None:
    """The seconds since 1970 of a match whose groups, from the `first` on, are those of `_TIME`."""
    if not found:
        return None
    year, month, day, hour, minute, second, ms = map(int, found.groups(b"0")[first:])
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None
    return moment.timestamp() + ms / 1000 if year in _YEARS else None


def _values(file: InputFile, gains: Floats, offsets: Floats) -> Iterator[Floats]:
    pages = (page.samples for page in _pages(file) if page)
    while block := b"".join(islice(pages, _PAGES_IN_BLOCK)):
        a, b, c = np.frombuffer(block, ">u2").reshape(-1, 3).T.astype(np.uint16)
        # Each axis is moved to the top of a word, from where a signed shift brings it down.
        counts = np.stack([a, a << 12 | b >> 4, b << 8 | c >> 8], axis=1).view(np.int16) >> 4
        yield (counts * 100.0 - offsets) / gains
