"""The files in a folder, a zip or a workbook. Nothing is unpacked to disk."""

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from replay.errors import InputError
from replay.formats.common.source import FileSource

MOST_MEMBERS = 2_000
MOST_UNPACKED_BYTES = 16 << 30  # members are read a block at a time, so this bounds time and not memory

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)


def folder_files(folder: Path) -> list[FileSource]:
    """The files in it and in its folders, but not the hidden ones."""

    def walk() -> Iterator[Path]:
        for root, folders, names in os.walk(folder, onerror=_raise):
            folders[:] = sorted(name for name in folders if not _is_hidden(name))
            yield from (Path(root, name) for name in sorted(names) if not _is_hidden(name))

    paths = list(islice(walk(), MOST_MEMBERS + 1))
    if len(paths) > MOST_MEMBERS:
        raise InputError(f"it holds over {MOST_MEMBERS:,} files: give the folder of one recording")
    return [FileSource.of(path) for path in paths if path.is_file()]


def zip_members(source: FileSource) -> list[FileSource]:
    """The files in a zip archive."""
    with _archive(source) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
    if len(members) > MOST_MEMBERS:
        raise InputError(f"the zip holds over {MOST_MEMBERS:,} files: unpack the recording that you need")
    if sum(member.file_size for member in members) > MOST_UNPACKED_BYTES:
        raise InputError(f"the zip unpacks to over {MOST_UNPACKED_BYTES >> 30} GB: unpack it first")
    if any(member.flag_bits & 1 for member in members):
        raise InputError("the zip is protected by a password: unpack it first")

    @contextmanager
    def opened(member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        with _archive(source) as archive, archive.open(member) as file:
            yield file

    named: dict[PurePosixPath, _Opener] = {}
    for member in members:
        parts = [
            part for part in member.filename.replace("\\", "/").split("/") if part not in ("", ".", "..")
        ]
        if parts and not any(map(_is_hidden, parts)):
            if PurePosixPath(*parts) in named:
                raise InputError(f"the zip holds {'/'.join(parts)} twice: unpack it, and keep one")
            named[PurePosixPath(*parts)] = partial(opened, member)
    return _members(source.path, dict(sorted(named.items())))


def workbook_sheets(source: FileSource, sheets: list[tuple[str, bytes]]) -> list[FileSource]:
    """The sheets, as text. A workbook's only sheet stands for the workbook, under its name."""

    def opened(text: bytes) -> IO[bytes]:
        return io.BufferedReader(io.BytesIO(text))

    if len(sheets) == 1:
        return [FileSource(source.path, partial(opened, sheets[0][1]), source.beside)]
    named = {PurePosixPath(name.replace("/", "_")): partial(opened, text) for name, text in sheets}
    return _members(source.path, named)


def _members(path: Path, named: Mapping[PurePosixPath, _Opener]) -> list[FileSource]:
    def member(name: PurePosixPath) -> FileSource | None:
        if name not in named:
            return None
        return FileSource(path / name, named[name], lambda other: member(name.parent / other))

    return [found for name in named if (found := member(name))]


@contextmanager
def _archive(source: FileSource) -> Iterator[zipfile.ZipFile]:
    try:
        with source.open_seekable() as file, zipfile.ZipFile(file) as archive:
            yield archive
    except _ZIP_ERRORS as error:
        raise InputError(f"the zip is damaged or cut short ({error})") from None


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _raise(error: OSError) -> None:
    raise error
