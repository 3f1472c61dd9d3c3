"""The program that turns a workbook into text. `sheets` runs it; it imports nothing of ours, to start fast.

Its arguments are the most cells, bytes of text and bytes of memory, and its input is the workbook. Its output
is a line of JSON that gives the outcome and each sheet's name and length, and then the sheets' text.
"""

import csv
import datetime
import io
import json
import sys
from contextlib import suppress
from typing import Any


def main(most_cells: int, most_bytes: int, most_memory: int) -> tuple[list[Any], list[bytes]]:
    """The outcome, and the text of each sheet."""
    try:
        from python_calamine import CalamineWorkbook, SheetTypeEnum
    except ImportError:
        return ["no library"], []
    _limit_memory(most_memory)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    outcome: list[Any] = ["read"]
    texts = []
    for index, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(index)
        if sheet.start is None or sheet.end is None:
            continue
        rows, columns = sheet.end[0] + 1, sheet.end[1] + 1
        if (most_cells := most_cells - rows * columns) < 0:
            return ["cells", rows, columns], []
        text = _as_csv(sheet.to_python(skip_empty_area=False), most_bytes)
        if (most_bytes := most_bytes - len(text)) < 0:
            return ["text"], []
        if text.strip(b', \n"'):
            outcome.append([about.name, len(text)])
            texts.append(text)
    return outcome, texts


def _limit_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # a lower limit is set already, or the system has none
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _as_csv(rows: list[list[Any]], most_bytes: int) -> bytes:
    """The rows as text, which stops soon after `most_bytes`."""
    # The library gives a stamp that falls on midnight as a date alone.
    stamped = {i for row in rows for i, cell in enumerate(row) if type(cell) is datetime.datetime}
    text = io.BytesIO()
    writer = csv.writer(wrapper := io.TextIOWrapper(text, "utf-8", newline=""), lineterminator="\n")
    for row in rows:
        for i in stamped:
            if type(row[i]) is datetime.date:
                row[i] = datetime.datetime.combine(row[i], datetime.time())
        writer.writerow(map(_as_text, row))
        if text.tell() > most_bytes:
            break
    wrapper.flush()
    return text.getvalue()


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 2**63 else repr(cell)
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, datetime.timedelta):
        minutes, rest = divmod(abs(cell), datetime.timedelta(minutes=1))
        return f"{'-' * (cell.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{rest.total_seconds():09.6f}"
    return str(cell)


if __name__ == "__main__":
    outcome, texts = main(*map(int, sys.argv[1:]))
    sys.stdout.buffer.writelines([json.dumps(outcome).encode(), b"\n", *texts])
