"""From the paths that a user gives to the files to read: what is in folders, zips and workbooks."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from replay.errors import InputError, NoSamplesError
from replay.formats.common.input_file import InputFile
from replay.formats.common.source import FileSource
from replay.formats.registry import FORMATS, accepting
from replay.opening.bundles import MOST_MEMBERS, folder_files, workbook_sheets, zip_members
from replay.opening.file_names import FileName, device_in, name_sensors
from replay.options import ReadOptions

_BUNDLE_SUFFIXES = (".gz", ".zip", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_DEEPEST = 3  # a workbook in a zip in a folder


def find_files(paths: Sequence[Path], options: ReadOptions) -> list[InputFile]:
    """One recording's files, each with the sensor that its name stands for."""
    found = []
    for path in paths:
        bundles = (stem(path.parent),) if _in_an_apps_folder(path, paths) else ()
        found += _files_in(FileSource.of(path), options, bundles, 0)
    sensors = name_sensors([name for _, name in found], options.map)
    for (file, _), sensor in zip(found, sensors, strict=True):
        file.sensor, file.sensor_guessed_from = sensor
        file.among_others = len(found) > 1
    return [file for file, _ in found]


def of_one_device(paths: Sequence[Path]) -> list[list[Path]]:
    """The paths in groups: files in one folder whose names differ only by the kind of signal are together."""
    groups: dict[object, list[Path]] = {}
    for number, path in enumerate(paths):
        device = "" if _in_an_apps_folder(path, paths) else device_in(stem(path)) if path.is_file() else None
        group = groups.setdefault(number if device is None else (path.parent, device, path.suffix), [])
        if path in group:
            group = groups.setdefault(number, [])
        group.append(path)
    return list(groups.values())


def _in_an_apps_folder(path: Path, paths: Sequence[Path]) -> bool:
    """Whether it came with all of Sensor Logger's files, as by `folder/*.csv`: most hold no motion."""
    return path.parent / "Metadata.csv" in paths and any(
        other.parent == path.parent and device_in(stem(other)) == "" for other in paths
    )


def stem(path: Path) -> str:
    """The file's name without the extensions that the formats have."""
    known = (each for format in FORMATS for each in format.suffixes + format.loose_suffixes)
    pattern = "|".join(map(re.escape, (*known, *_BUNDLE_SUFFIXES)))
    name = path.name if path.name not in ("", "..") else path.resolve().name
    return re.sub(rf"(?<=.)({pattern})+$", "", name, flags=re.IGNORECASE)


@contextmanager
def named_in_errors(path: Path) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except InputError as error:
        kind = NoSamplesError if isinstance(error, NoSamplesError) else InputError
        raise kind(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _files_in(
    source: FileSource, options: ReadOptions, bundles: tuple[str, ...], depth: int
) -> list[tuple[InputFile, FileName]]:
    path = source.path
    with named_in_errors(path):
        file = InputFile(source, options, found=bool(bundles))
        if file.container not in ("folder", "archive") or accepting(file) or depth == _DEEPEST:
            return [(file, FileName(stem(path), path.absolute().parent, bundles))]
        members = _members(file)
    found = []
    for member in members:
        inner = member.path.relative_to(path).parts[:-1][::-1]
        within = bundles if member.path == path else (*inner, stem(path), *bundles)
        found += _files_in(member, options, within, depth + 1)
        if len(found) > MOST_MEMBERS:
            raise InputError(f"{path}: it holds over {MOST_MEMBERS:,} files: give one recording's")
    if not found and not bundles:
        raise InputError(f"{path}: it is empty")
    return found


def _members(file: InputFile) -> list[FileSource]:
    if file.container == "folder":
        return folder_files(file.path)
    if file.gzipped:
        raise InputError("a zip or a workbook cannot be read inside gzip: unpack it first")
    from replay.opening.workbook.sheets import is_workbook, sheets  # a folder does without it

    if is_workbook(file.source):
        return workbook_sheets(file.source, sheets(file.source))
    if file.found and not file.head.startswith(b"PK"):  # some other office file, in a folder
        return []
    return zip_members(file.source)
