"""Numbers as spreadsheets in different countries write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from algorithms.dsp.signal import Floats

_MISSING = {
    "",
    "-",
    "--",
    ".",
    "?",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "null",
    "none",
    "#value!",
    "#num!",
    "#div/0!",
}
_TIDY = str.maketrans({"−": "-", "–": "-", **dict.fromkeys(" \u00a0\u202f\u2009'’\"=")})
_GROUPED = {  # by decimal mark: a number with thousands separators
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?")
_BOOKKEEPING = re.compile(r"^(?:\((\d*[.,]\d+)\)|(\d*[.,]\d+)-)$")  # negative: (0.5) and 0.5-
_FRACTION = re.compile(r"[-+]?[\d.,]*([.,])\d+([eE][-+]?\d+)?")


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that these cells prove, or "" if either may follow. "1,234" alone proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        cell = cell.strip().translate(_TIDY)
        found = _FRACTION.fullmatch(cell)
        if found and not _GROUPED["." if found[1] == "," else ","].fullmatch(cell):
            votes[found[1]] += 1
    return "" if all(votes.values()) or not any(votes.values()) else max(votes, key=votes.__getitem__)


def number(cell: str, decimal: str = "") -> float | None:
    """The cell's value; NaN if it is empty or says so; None if it is other text."""
    if _PLAIN.fullmatch(cell) and decimal != ",":
        return float(cell)
    cell = cell.strip().translate(_TIDY)
    if cell.lower() in _MISSING:
        return math.nan
    cell = _BOOKKEEPING.sub(r"-\1\2", unicodedata.normalize("NFKC", cell))
    mark = decimal or ("" if "," not in cell or "." not in cell else max(",.", key=cell.rfind))
    if mark and _GROUPED[mark].fullmatch(cell):
        cell = cell.replace("," if mark == "." else ".", "")
    try:
        return None if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Whether the cell holds a value."""
    value = number(cell)
    return value is not None and not math.isnan(value)


def numbers(cells: Sequence[str], decimal: str) -> tuple[Floats, list[int]]:
    """The values of a column, and the rows that hold other text, which become NaN."""
    plain = cells
    if decimal != ".":
        joined = "\0".join(cells)
        plain = [] if decimal and "." in joined else joined.replace(",", ".").split("\0")
    if len(plain) == len(cells):
        try:
            return np.array([cell or "nan" for cell in plain] if "" in plain else plain, dtype=float), []
        except ValueError:
            pass
    values = [number(cell, decimal) for cell in cells]
    return np.array(values, dtype=float), [row for row, value in enumerate(values) if value is None]
