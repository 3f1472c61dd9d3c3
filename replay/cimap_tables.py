"""The tables of CIMAP's authors: binary activations in, cycle codes out.

Both have a row per muscle and side, label first. In an activation table the cycles of 1000 samples lie end
to end, and NaN pads the shorter rows.
"""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algorithms.cimap.cycles import CYCLE_SAMPLES
from replay.errors import InputError
from replay.text_files import open_text, text_cell

_PADDING, _WRONG = 2, 3
_BLANKS = ("", "na", "n/a", "#n/a", "#num!")
_LOGICAL = {"true": "1", "false": "0"}
_SIDED_LABEL = re.compile(r"\S+_[LR]")
# A line's start tells what it is, so a header of millions of names is never split.
_HEAD_CHARACTERS = 1000
_MOST_TITLE_CELLS = 10


def read_activation_table(path: Path | str) -> dict[str, NDArray[np.bool_]]:
    """By label, in the file's order, an array with a row of 1000 samples per cycle."""
    table: dict[str, NDArray[np.bool_]] = {}
    with open_text(Path(path)) as lines:
        for number, line in enumerate(lines, 1):
            where = f"{path}: row {number}"
            try:
                separator = _separator(line)
                head = _cells(line[:_HEAD_CHARACTERS], separator)
                if len(line) > _HEAD_CHARACTERS:
                    head.pop()  # it was cut
                margin = next((column for column, cell in enumerate(head) if cell.strip()), len(head))
                if _is_prose(head[margin:], before_data=not table):
                    continue
                label = _label(head[margin], table)
                where += f" ({label[:40]})"
                table[label] = _cycles(line, separator, skipped=margin + 1)
            except (ValueError, csv.Error) as error:
                raise InputError(f"{where}: {error}") from None
    if not table:
        raise InputError(f"{path}: no row of activations (a label such as TA_L, then 0s and 1s)")
    return table


def format_activation_table(table: Mapping[str, ArrayLike]) -> bytes:
    """The file that `read_activation_table` and the authors' program read, in UTF-8."""
    rows = {label: np.asarray(binary, dtype=np.uint8).ravel() for label, binary in table.items()}
    width = max(map(len, rows.values()), default=0)
    lines = []
    for label, samples in rows.items():
        text = np.full((len(samples), 2), ord(","), dtype=np.uint8)
        text[:, 1] = samples + ord("0")
        lines += [text_cell(label).encode(), text.tobytes(), b",NaN" * (width - len(samples)), b"\n"]
    return b"".join(lines)


def format_codes(codes: Mapping[str, Iterable[str]]) -> str:
    """The authors' output table, its rows sorted by label."""
    return "".join(",".join([text_cell(label), *codes[label]]) + "\n" for label in sorted(codes))


def _separator(line: str) -> str:
    """Commas come last: beside other separators they are decimal."""
    counts = {separator: line.count(separator, 0, _HEAD_CHARACTERS) for separator in "\t;|,"}
    most = max(counts.values())
    if most < _MOST_TITLE_CELLS and line.count(" ") >= CYCLE_SAMPLES:
        return " "
    return next(separator for separator, count in counts.items() if 4 * count >= most)


def _cells(text: str, separator: str) -> list[str]:
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])


def _number(cell: str) -> float | None:
    """NaN for padding, None for text."""
    text = cell.strip().lower()
    try:
        return math.nan if text in _BLANKS else float(_LOGICAL.get(text, text).replace(",", "."))
    except ValueError:
        return None


def _is_prose(head: Sequence[str], before_data: bool) -> bool:
    """Whether a line is empty, a title, a header or a remark, as opposed to a muscle's row, good or bad."""
    if head and _SIDED_LABEL.fullmatch(head[0].strip()):
        return False
    values = [_number(cell) for cell in head[1:] if cell.strip()]
    numbers = [value for value in values if value is not None]
    short = len(values) <= _MOST_TITLE_CELLS
    if not numbers:
        return short or before_data
    counts_up = all(a < b for a, b in pairwise(numbers))
    return before_data and (counts_up or (short and any(value not in (0, 1) for value in values)))


def _label(cell: str, seen: Mapping[str, object]) -> str:
    if "\n" in cell:
        raise ValueError("a quotation mark that is not closed, or a line break in the label")
    label = cell.strip()
    if _number(label) is not None:
        raise ValueError("no label in the first column; each row is one muscle, and starts like TA_L,0,0,1")
    label = label.removeprefix("'")  # what keeps a formula text
    if label in seen:
        raise ValueError(f"a second row for {label}; put all its cycles end to end in one")
    return label


def _kind(cell: str) -> int:
    value = _number(cell)
    if value is not None and math.isnan(value):
        return _PADDING
    return int(value == 1) if value in (0, 1) else _WRONG


def _plain_kinds(line: str, separator: str) -> bytes | None:
    """The kind of each cell after the label, if all are written as the authors write them: the fast way."""
    cells = line.partition(separator)[2].rstrip().encode().replace(b"-0", b"0").replace(b"NaN", b"N")
    if cells[1::2].strip(separator.encode()) or cells[::2].translate(None, b"01N"):
        return None
    return cells[::2].translate(bytes.maketrans(b"01N", bytes([0, 1, _PADDING])))


def _kinds(line: str, separator: str, skipped: int) -> bytes:
    """The kind of each cell after the first `skipped`, however it is written."""
    cells = _cells(line, separator)[skipped:]
    # A row of millions has a handful of spellings: parse each once.
    by_spelling = {cell: _kind(cell) for cell in set(cells)}
    kinds = bytes(map(by_spelling.__getitem__, cells))
    if (at := kinds.find(_WRONG)) >= 0:
        raise ValueError(f"column {skipped + at + 1} holds {cells[at][:20]!r}, but activations are 0 or 1")
    return kinds


def _cycles(line: str, separator: str, skipped: int) -> NDArray[np.bool_]:
    kinds = _plain_kinds(line, separator) or _kinds(line, separator, skipped)
    samples = kinds.rstrip(bytes([_PADDING]))
    if (at := samples.find(_PADDING)) >= 0:
        raise ValueError(f"column {skipped + at + 1} is empty or NaN, but only the end may be padded")
    if rest := len(samples) % CYCLE_SAMPLES:
        raise ValueError(
            f"{len(samples)} samples leave a partial cycle of {rest}; a cycle has {CYCLE_SAMPLES}"
        )
    return np.frombuffer(samples, dtype=bool).reshape(-1, CYCLE_SAMPLES).copy()
