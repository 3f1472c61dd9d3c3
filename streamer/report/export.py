"""Tables as CSV files and as one MATLAB struct."""

import functools
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from replay.text_files import text_cell
from streamer.report import matlab
from streamer.report.spool import SpooledTable
from streamer.report.tables import identifier
from streamer.storage.folder import product_version

_MAT_FORMAT = 1
_MAT_NAME_BYTES = 100  # to spare for the variable's name

_text_cell = functools.lru_cache(1024)(text_cell)  # most text is that of the row before


def write_csv(path: Path, table: SpooledTable) -> None:
    # Excel garbles UTF-8 that has no byte-order mark, and some scripts trip over one: only where needed.
    with path.open(
        "w", encoding="ascii" if table.is_ascii else "utf-8-sig", errors="replace", newline=""
    ) as file:
        file.write(",".join(map(_cell, table.columns)) + "\r\n")
        for columns in zip(*map(table.column, table.columns), strict=True):
            file.writelines(",".join(map(_cell, row)) + "\r\n" for row in zip(*columns, strict=True))


def _cell(value: object) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return _text_cell(value) if isinstance(value, str) else repr(value)


def write_mat(
    path: Path,
    runs: Sequence[Mapping[str, Any]],
    tables: Mapping[str, SpooledTable],
    warn: Callable[[str], None],
) -> None:
    """Each table is a struct of columns, as `struct2table` takes it. `settings` are the last run's."""
    session = {
        "format": _MAT_FORMAT,
        "version": product_version(),
        "settings": runs[-1]["settings"] if runs else {},
        "runs": list(runs),
    }
    structs = {
        name: _for_matlab({column: _column(table, column) for column in table.columns})
        for name, table in tables.items()
    }
    while (whole := _for_matlab(session | structs)).size > matlab.MOST_BYTES - _MAT_NAME_BYTES:
        largest = max(structs, key=lambda name: structs[name].size)
        del structs[largest]
        warn(
            f"{path.name} lacks the table {largest}, as MATLAB reads no more than 2 GB from such a file. "
            f"Read {largest}.csv, or ask for fewer dates with --from and --to."
        )
    matlab.write_variable(path, "session", whole)


def _column(table: SpooledTable, name: str) -> matlab.Matrix:
    def as_text() -> Iterator[list[str]]:
        for values in table.column(name):
            yield ["" if v is None else v if isinstance(v, str) else json.dumps(v) for v in values]

    kinds = table.kinds[name]
    if any(issubclass(kind, str) for kind in kinds):
        return matlab.texts(table.length, as_text)
    return matlab.numbers((table.length, 1), lambda: table.column(name), logical=kinds == {bool})


def _for_matlab(value: Any) -> matlab.Matrix:
    match value:
        case matlab.Matrix():
            return value
        case Mapping():
            fields: dict[str, matlab.Matrix] = {}
            for key, item in value.items():
                fields[identifier(key, {name.lower() for name in fields})] = _for_matlab(item)
            return matlab.fields(fields)
        case list():
            return matlab.cells([_for_matlab(item) for item in value])
        case str():
            return matlab.text(value)
        case None:
            return matlab.numbers((0, 0), list)
    # Whole numbers are doubles too: MATLAB's integers round what they touch.
    return matlab.numbers((1, 1), lambda: [[value]], logical=isinstance(value, bool))
