"""Label files (`phase,start_s,end_s`) beside recordings, and an optional `index.csv` of their subjects."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from algorithms.tug.landmarks import PHASES
from replay.errors import InputError
from replay.sheets import read_sheet

_SUFFIX = ".labels.csv"
_RECORDING = re.compile(r"(\.(csv|tsv|txt|h5|hdf5?|xdfz?|mat|gz))+$", re.IGNORECASE)


class Labelled(NamedTuple):
    """A recording, whose it is, and the seven transitions of each of its tests."""

    path: Path
    subject: str
    tests: list[tuple[float, ...]]


def find_labelled(paths: Sequence[Path]) -> list[Labelled]:
    """The recordings among these files and in these folders that have labels."""
    pairs: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        if path.is_dir():
            inside = sorted(path.glob(f"*{_SUFFIX}"))
            if not inside:
                raise InputError(f"{path} holds no label file: a recording NAME.csv needs NAME{_SUFFIX}")
            pairs |= {labels.resolve(): _recording_of(labels) for labels in inside}
        elif path.name.endswith(_SUFFIX):
            pairs.setdefault(path.resolve(), _recording_of(path))
        elif path.name != "index.csv":
            labels = path.with_name(_RECORDING.sub("", path.name) + _SUFFIX)
            if not labels.is_file():
                raise InputError(f"{path} has no labels: expected {labels.name} beside it")
            pairs[labels.resolve()] = path

    subjects = {folder: _subjects(folder) for folder in {path.parent for path in pairs.values()}}
    found = []
    for labels, path in pairs.items():
        name = _RECORDING.sub("", path.name)
        found.append(
            Labelled(path, subjects[path.parent].get(name, name.partition("_")[0]), read_labels(labels))
        )
    return found


def read_labels(path: Path) -> list[tuple[float, ...]]:
    """The transitions of each test in a label file. Other rows, such as `seated`, are passed over."""
    rows = []
    for line, (phase, start, end) in _rows(path, ("phase", "start_s", "end_s")):
        if (name := re.sub(r"[\s-]+", "_", phase.lower())) in PHASES:
            rows.append((_seconds(start, path, line), _seconds(end, path, line), name, line))
    rows.sort()
    tests = []
    for first in range(0, max(len(rows), 1), len(PHASES)):
        test = rows[first : first + len(PHASES)]
        if tuple(name for _, _, name, _ in test) != PHASES:
            found = ", ".join(name for _, _, name, _ in test) or "none of them"
            raise InputError(f"{path}: a test needs {', '.join(PHASES)} in this order, but has {found}")
        transitions = (*(start for start, *_ in test), test[-1][1])
        if any(later <= earlier for earlier, later in pairwise(transitions)):
            raise InputError(
                f"{path}: a phase of the test from line {test[0][3]} does not end after its start"
            )
        tests.append(transitions)
    return tests


def _recording_of(labels: Path) -> Path:
    name = labels.name.removesuffix(_SUFFIX)
    beside = (path for path in sorted(labels.parent.iterdir()) if path.name.startswith(f"{name}."))
    found = next((path for path in beside if _RECORDING.sub("", path.name) == name), None)
    if found is None:
        raise InputError(f"{labels} has no recording beside it, such as {name}.csv")
    return found


def _subjects(folder: Path) -> dict[str, str]:
    index = folder / "index.csv"
    rows = _rows(index, ("recording", "subject")) if index.is_file() else ()
    return {_RECORDING.sub("", recording): subject for _, (recording, subject) in rows if subject}


def _rows(path: Path, columns: tuple[str, ...]) -> Iterator[tuple[int, list[str]]]:
    """These columns of each row below the header, with its line number."""
    sheet = read_sheet(path, lambda cells: set(columns) <= {cell.lower() for cell in cells})
    if sheet is None:
        raise InputError(f"{path} needs a header with the columns {', '.join(columns)}")
    header = [cell.lower() for cell in sheet.header]
    return ((line, [cells[header.index(column)] for column in columns]) for line, cells in sheet.rows)


def _seconds(cell: str, path: Path, line: int) -> float:
    try:
        seconds = float(cell.replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise InputError(f"{path}, line {line}: {cell!r} is not a time in seconds")
    return seconds
