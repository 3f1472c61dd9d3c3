"""Text files as people save them: compressed or not, in whichever encoding their program chose."""

import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO, cast

from replay.errors import InputError

ARCHIVE_START = (
    rb"PK\x03\x04|PK\x05\x06|\xd0\xcf\x11\xe0"  # zip, which .xlsx is too, and the container of .xls
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Deciding byte by byte needs no look-ahead: the only "°" of a long file may be on its last line.
codecs.register_error("kinestream-cp1252", _as_cp1252)


def decode(raw: bytes) -> str:
    """`raw` as UTF-8, and what is not UTF-8 as cp1252."""
    return raw.decode("utf-8", "kinestream-cp1252")


@contextmanager
def unpacked(file: IO[bytes], path: str | Path) -> Iterator[IO[bytes]]:
    """The content of a buffered file, unpacked if it is gzip, whatever its name."""
    if cast(io.BufferedReader, file).peek(2)[:2] != b"\x1f\x8b":
        yield file
        return
    try:
        yield cast(IO[bytes], gzip.GzipFile(fileobj=file))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short ({error})") from None


def as_text(file: IO[bytes]) -> TextIO:
    """A buffered file as text, from UTF-8, UTF-16, UTF-32 or cp1252; every line ends in "\\n"."""
    encoding = _encoding(cast(io.BufferedReader, file).peek(512)[:512])
    return io.TextIOWrapper(file, encoding, "kinestream-cp1252" if encoding == "utf-8-sig" else "replace")


@contextmanager
def open_text(path: str | Path) -> Iterator[TextIO]:
    """The file as text, whether it is gzip or not."""
    with Path(path).open("rb") as raw, unpacked(raw, path) as file, as_text(file) as text:
        yield text


def _encoding(head: bytes) -> str:
    # UTF-32 first: its little-endian mark begins with that of UTF-16.
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter and digit.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def text_cell(text: str) -> str:
    """The text quoted as CSV needs, and behind an apostrophe if a spreadsheet would run it."""
    cell = io.StringIO()
    csv.writer(cell).writerow([f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text])
    return cell.getvalue().removesuffix("\r\n")
