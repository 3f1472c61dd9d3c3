"""Workbooks (.xlsx, .xlsm, .xlsb, .xls, .ods): each sheet as comma-separated text, for the table reader.

python-calamine reads them, in a process of its own (`process`). A damaged file can make it print a
panic or abort on a failed allocation, which no `except` in this process could turn into one clear line.
"""

import json
import re
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO

from replay.errors import InputError
from replay.formats.common.source import FileSource
from replay.opening.workbook.extents import extents

MOST_UNPACKED_BYTES = 512 << 20  # also of the file itself, and of the text made from it
MOST_MEMBERS = 2_000
MOST_CELLS = 20_000_000  # of all sheets, each counted from A1 to its last row and column
MOST_MEMORY_BYTES = 3 << 30  # for the library's process, where the system can enforce it

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_EXCEL_INDEXES = {"xl/workbook.xml", "xl/workbook.bin"}
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
# The library does not say why it cannot open bytes. An encrypted .xlsx is a compound file with this stream;
# in an .xls the record FilePass follows the first one, perhaps after WriteProtect.
_ENCRYPTED = re.compile(
    "EncryptedPackage".encode("utf-16-le") + rb"|\x09\x08\x10\0\0\x06\x05\0.{12}(?:\x86\0\0\0)?\x2f\0",
    re.DOTALL,
)
_ODS_MANIFEST = "META-INF/manifest.xml"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)
_REMEDY = "save the sheet as CSV"
_DAMAGED = "the workbook is damaged or cut short"
_PASSWORD = "the workbook is protected by a password: save a copy without one"


def is_workbook(source: FileSource) -> bool:
    """Whether the file is a workbook, even one that is cut short or protected by a password."""
    with source.open_raw() as raw:
        head = raw.read(1 << 16)
    if head.startswith(_COMPOUND):
        # A file that was cut short has lost its directory, and only its name is left to tell.
        return source.path.suffix.lower().startswith(".xls") or _has_workbook_stream(source)
    if not head.startswith(_ZIP):
        return False
    try:
        with source.open_seekable() as file, zipfile.ZipFile(file) as archive:
            names = {name.replace("\\", "/").lower() for name in archive.namelist()}
            if "mimetype" in names:
                with archive.open("mimetype") as member:
                    return member.read(len(_ODS_TYPE)) == _ODS_TYPE
            return bool(names & _EXCEL_INDEXES)
    except (*_ZIP_ERRORS, KeyError, RuntimeError):
        if head.startswith(b"mimetype", 30):
            return _ODS_TYPE in head[:200]
        office = re.match(rb"\[Content_Types\]|_rels/|docProps/|xl/", head[30:])
        return bool(office) and (b"xl/" in head or source.path.suffix.lower().startswith(".xls"))


def sheets(source: FileSource) -> list[tuple[str, bytes]]:
    """The name of each sheet that is not empty, and its cells from A1 on as comma-separated UTF-8."""
    with source.open_seekable() as file:
        if file.seek(0, 2) > MOST_UNPACKED_BYTES:
            raise _too_large()
        file.seek(0)
        if file.read(len(_ZIP)) == _ZIP:
            _check_limits(file)
        file.seek(0)
        content = file.read()
    if content.startswith(_COMPOUND) and _ENCRYPTED.search(content):
        raise InputError(_PASSWORD)
    return _converted(content)


def _has_workbook_stream(source: FileSource) -> bool:
    """Whether a compound file is Excel's: Word and Windows' thumbnails use the same container."""
    names = tuple(f"{name}\0".encode("utf-16-le") for name in ("Workbook", "Book", "EncryptedPackage"))
    with source.open_raw() as raw:
        for _ in range(MOST_UNPACKED_BYTES >> 20):
            if not (block := raw.read(1 << 20)):
                break
            if any(block.startswith(names, entry) for entry in range(0, len(block), 128)):
                return True
    return False


def _check_limits(file: IO[bytes]) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if len(members) > MOST_MEMBERS:
                raise InputError(f"the workbook has more than {MOST_MEMBERS:,} parts: {_REMEDY}")
            if sum(member.file_size for member in members) > MOST_UNPACKED_BYTES:
                raise _too_large()
            if _is_encrypted(archive):
                raise InputError(_PASSWORD)
            sizes = list(extents(archive))
    except InputError:
        raise
    except _ZIP_ERRORS:
        raise InputError(_DAMAGED) from None
    if sum(rows * columns for rows, columns in sizes) > MOST_CELLS:
        raise _too_many_cells(*max(sizes, key=lambda size: size[0] * size[1]))


def _is_encrypted(archive: zipfile.ZipFile) -> bool:
    if any(member.flag_bits & 1 for member in archive.infolist()):
        return True
    if _ODS_MANIFEST not in archive.namelist():
        return False
    with archive.open(_ODS_MANIFEST) as manifest:
        return b"encryption-data" in manifest.read(1 << 20)


def _converted(content: bytes) -> list[tuple[str, bytes]]:
    program = Path(__file__).with_name("process.py")
    limits = map(str, (MOST_CELLS, MOST_UNPACKED_BYTES, MOST_MEMORY_BYTES))
    done = subprocess.run([sys.executable, "-P", str(program), *limits], input=content, capture_output=True)
    if done.returncode:
        starved = b"memory allocation" in done.stderr or b"MemoryError" in done.stderr
        raise InputError(
            f"the workbook is damaged, or too large for the memory: {_REMEDY}" if starved else _DAMAGED
        )
    start = done.stdout.index(b"\n") + 1
    match json.loads(done.stdout[:start]):
        case ["no library"]:
            raise InputError("reading a workbook needs a library: pip install python-calamine")
        case ["cells", rows, columns]:
            raise _too_many_cells(rows, columns)
        case ["text"]:
            raise _too_large()
        case [_, *lengths]:
            found = []
            for name, length in lengths:
                found.append((name, done.stdout[start : start + length]))
                start += length
    return found


def _too_large() -> InputError:
    return InputError(f"the workbook unpacks to more than {MOST_UNPACKED_BYTES >> 20} MB: {_REMEDY}")


def _too_many_cells(rows: int, columns: int) -> InputError:
    return InputError(
        f"the workbook has more than {MOST_CELLS:,} cells (a sheet reaches row {rows:,} and column "
        f"{columns:,}): delete any stray cell far from the data, or {_REMEDY}"
    )
