"""Where a report and its tables go. Earlier ones are never touched."""

import hashlib
import itertools
import logging
import tempfile
from datetime import date
from pathlib import Path

from replay.errors import InputError
from streamer.presentation.local_time import DateRange
from streamer.report.event_index import indexed
from streamer.report.export import write_csv, write_mat
from streamer.report.page import report_page
from streamer.report.session import FolderContents, read_session
from streamer.report.tables import session_tables
from streamer.storage.folder import Folder, product_version

log = logging.getLogger(__name__)

_HEAD_BYTES = 2000  # a report names its fingerprint within these


def write_report(
    folder: Path, *, from_date: date | str | None = None, to_date: date | str | None = None
) -> Path:
    """Write `report.html` and `tables/` into an output folder, and return the report's path.

    If they exist, the new ones are `report-2.html` and `tables-2/`, and so on; if nothing has changed since,
    the earlier report is returned. A processor may be using the folder.

    Args:
        folder: An output folder of `run` or `analyze`.
        from_date: The first date to report on, in each person's time zone, such as "2026-10-24".
        to_date: The last one, which is included.

    Raises:
        InputError: It is no output folder, a date is none, or the folder holds nothing on these dates.
    """
    source, dates = Folder(Path(folder)), _date_range(from_date, to_date)
    fingerprint = _fingerprint(source, dates)
    if earlier := _made_from(source.path, fingerprint):
        log.info("%s is up to date: the folder has not changed since it was written", earlier)
        return earlier
    # Made aside and then moved, so that an interruption leaves nothing that looks like a result.
    with (
        tempfile.TemporaryDirectory(prefix=".report-", dir=source.path) as aside,
        indexed(source.events, Path(aside)) as index,
    ):
        session = read_session(source, index, dates)
        new_page, new_tables = Path(aside, "page"), Path(aside, "tables")
        _write_tables(new_tables, session)
        page, tables_path = _free_names(source.path)
        new_page.write_text(report_page(session, tables_path.name, fingerprint), "utf-8", errors="replace")
        new_tables.rename(tables_path)  # fails, rather than overwrite, if another report got there first
        new_page.rename(page)
    return page


def _date_range(*ends: date | str | None) -> DateRange:
    first, last = (None if end is None else _date(str(end)) for end in ends)
    if first and last and last < first:
        raise InputError(f"the dates are the wrong way round: {first} comes after {last}")
    return DateRange(first, last)


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a date; write year, month and day, as in 2026-10-24") from None


def _write_tables(path: Path, session: FolderContents) -> None:
    path.mkdir()
    with tempfile.TemporaryFile(dir=path.parent) as spool:
        tables = session_tables(session, spool)
        for name, table in tables.items():
            write_csv(path / f"{name}.csv", table)
        write_mat(path / "session.mat", session.runs, tables, session.warn)


def _fingerprint(folder: Folder, dates: DateRange) -> str:
    """Of all that a report depends on. A stored recording never changes, so its name stands for it."""
    parts = [product_version(), folder.manifest()["runs"], [path.name for path in folder.recordings()]]
    parts += [str(dates)] if dates else []
    if folder.events.exists():
        with folder.events.open("rb") as events:
            parts.append(hashlib.file_digest(events, "sha256").hexdigest())
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _tables_beside(page: Path) -> Path:
    return page.with_name(page.stem.replace("report", "tables", 1))


def _made_from(folder: Path, fingerprint: str) -> Path | None:
    for page in sorted(folder.glob("report*.html")):
        if page.is_file() and _tables_beside(page).is_dir():
            with page.open("rb") as file:
                if fingerprint.encode() in file.read(_HEAD_BYTES):
                    return page
    return None


def _free_names(folder: Path) -> tuple[Path, Path]:
    pages = (folder / ("report.html" if n == 1 else f"report-{n}.html") for n in itertools.count(1))
    page = next(page for page in pages if not page.exists() and not _tables_beside(page).exists())
    return page, _tables_beside(page)
