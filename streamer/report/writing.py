"""Where a report and its tables go. Earlier ones are never touched."""

import hashlib
import itertools
import logging
import tempfile
from pathlib import Path

from streamer.report.export import write_csv, write_mat
from streamer.report.page import report_page
from streamer.report.session import FolderContents, read_session
from streamer.report.tables import session_tables
from streamer.storage.folder import Folder, product_version

log = logging.getLogger(__name__)

_HEAD_BYTES = 2000  # a report names its fingerprint within these


def write_report(folder: Path) -> Path:
    """Write `report.html` and `tables/` into an output folder, and return the report's path.

    If they exist, the new ones are `report-2.html` and `tables-2/`, and so on; if nothing has changed since,
    the earlier report is returned. A processor may be using the folder. Raises InputError if it is no
    output folder.
    """
    source = Folder(Path(folder))
    fingerprint = _fingerprint(source)
    if earlier := _made_from(source.path, fingerprint):
        log.info("%s is up to date: the folder has not changed since it was written", earlier)
        return earlier
    session = read_session(source)
    # Made aside and then moved, so that an interruption leaves nothing that looks like a result.
    with tempfile.TemporaryDirectory(prefix=".report-", dir=source.path) as aside:
        new_page, new_tables = Path(aside, "page"), Path(aside, "tables")
        _write_tables(new_tables, session)
        page, tables_path = _free_names(source.path)
        new_page.write_text(report_page(session, tables_path.name, fingerprint), "utf-8", errors="replace")
        new_tables.rename(tables_path)  # fails, rather than overwrite, if another report got there first
        new_page.rename(page)
    return page


def _write_tables(path: Path, session: FolderContents) -> None:
    path.mkdir()
    tables = session_tables(session)
    for name, table in tables.items():
        write_csv(path / f"{name}.csv", table)
    write_mat(path / "session.mat", session.runs, tables)


def _fingerprint(folder: Folder) -> str:
    """Of all that a report depends on. A stored recording never changes, so its name stands for it."""
    parts = [product_version(), folder.manifest()["runs"], [path.name for path in folder.recordings()]]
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
