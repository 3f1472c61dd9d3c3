"""Tables as CSV files and as one MATLAB struct."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from replay.text_files import text_cell
from streamer.report.tables import Table, identifier
from streamer.storage.folder import product_version

_MAT_FORMAT = 1


def write_csv(path: Path, table: Table) -> None:
    lines: list[list[Any]] = [
        table.columns,
        *([row.get(name) for name in table.columns] for row in table.rows),
    ]
    text = "".join(",".join(map(_cell, line)) + "\r\n" for line in lines)
    # Excel garbles UTF-8 that has no byte-order mark, and some scripts trip over one: only where needed.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _cell(value: object) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return text_cell(value) if isinstance(value, str) else repr(value)


def write_mat(path: Path, runs: Sequence[Mapping[str, Any]], tables: Mapping[str, Table]) -> None:
    """Each table is a struct of columns, as `struct2table` takes it. `settings` are the last run's."""
    session = {
        "format": _MAT_FORMAT,
        "version": product_version(),
        "settings": runs[-1]["settings"] if runs else {},
        "runs": list(runs),
    } | {
        name: {column: _column([row.get(column) for row in table.rows]) for column in table.columns}
        for name, table in tables.items()
    }
    savemat(path, {"session": _for_matlab(session)}, long_field_names=True, do_compression=True)


def _column(values: Sequence[Any]) -> Any:
    if any(isinstance(value, str) for value in values):
        return _cells(["" if v is None else v if isinstance(v, str) else json.dumps(v) for v in values])
    logical = bool(values) and all(isinstance(value, bool) for value in values)
    return np.array(values, dtype=bool if logical else float).reshape(-1, 1)  # None becomes NaN


def _cells(values: Sequence[Any]) -> Any:
    cells = np.empty((len(values), 1), dtype=object)
    for row, value in enumerate(values):
        cells[row, 0] = value
    return cells


def _for_matlab(value: Any) -> Any:
    if isinstance(value, Mapping):
        fields: dict[str, Any] = {}
        for key, item in value.items():
            fields[identifier(key, {name.lower() for name in fields})] = _for_matlab(item)
        return fields
    if isinstance(value, list):
        return _cells([_for_matlab(item) for item in value])
    if value is None:
        return np.empty((0, 0))
    return float(value) if type(value) is int else value  # MATLAB's integers round what they touch
