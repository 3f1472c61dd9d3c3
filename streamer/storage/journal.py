"""The journal: the SQLite file that holds what is not yet safe in a recording. All of our SQL is here.

Items have no index by recording, since that would cost a page per subject in every commit. Each names the
previous one of its recording instead.
"""

import contextlib
import functools
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from replay.errors import InputError
from replay.items import Item
from streamer.storage.packing import unpack

FORMAT = 2
_SCHEMA = f"""
BEGIN;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE subjects (name TEXT PRIMARY KEY, carry TEXT NOT NULL);
CREATE TABLE recordings (
    id INTEGER PRIMARY KEY, subject TEXT NOT NULL, began REAL NOT NULL, product_version TEXT NOT NULL,
    settings TEXT NOT NULL, first_event INTEGER NOT NULL, carry TEXT, spans TEXT, last_item INTEGER);
CREATE TABLE items (
    seq INTEGER PRIMARY KEY, recording INTEGER NOT NULL, previous INTEGER, message INTEGER,
    item BLOB NOT NULL);
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, recording INTEGER, subject TEXT NOT NULL, type TEXT NOT NULL,
    json BLOB NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_ROWS_AT_ONCE = 128
_BYTES_AT_ONCE = 1 << 18
_ANY_LENGTH_UP_TO = 20  # rows; longer statements take a power of two


class OpenedRecording(NamedTuple):
    """A recording that has begun."""

    id: int
    subject: str
    began: float
    product_version: str
    settings: str
    first_event: int


class SealedRecording(NamedTuple):
    """A recording has ended and all its events are out. It began with `carry` and leaves `next_carry`."""

    id: int
    subject: str
    carry: str
    spans: str
    next_carry: str


class EventRow(NamedTuple):
    seq: int
    recording: int | None
    subject: str
    type: str
    json: bytes


@dataclass
class Batch:
    """What one commit writes. An item is (recording, the fingerprint of its message, the packed item).

    A key of `meta` whose value is None is deleted.
    """

    opened: list[OpenedRecording] = field(default_factory=list)
    items: list[tuple[int, int | None, bytes]] = field(default_factory=list)
    events: list[EventRow] = field(default_factory=list)
    sealed: list[SealedRecording] = field(default_factory=list)
    meta: dict[str, Any] = field(default_factory=dict)


class Journal:
    """One connection, for one thread at a time. Only one of a folder's connections may write."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        name = f"{path.absolute().as_uri()}?mode=ro" if read_only else path
        self._db = sqlite3.connect(
            name, isolation_level=None, check_same_thread=False, cached_statements=512, uri=read_only
        )
        self._last_items: dict[int, int] = {}
        try:
            version = self._one("PRAGMA user_version")
            if version > FORMAT:
                raise InputError(f"{path} has format version {version}; it needs a newer Kinestream")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")  # acknowledged means it survives a power cut
            # On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore these two.
            self._db.execute("PRAGMA fullfsync = ON")
            self._db.execute("PRAGMA checkpoint_fullfsync = ON")
            self._db.execute("PRAGMA journal_size_limit = 16000000")
            self._db.execute("PRAGMA secure_delete = FAST")  # what is deleted is in a recording anyway
            self._db.execute("PRAGMA cache_size = -512")  # KiB; rows are appended, and read once
            if version == 0:
                self._db.executescript(_SCHEMA)
            elif version < FORMAT:  # the tables are the same, but an older release would misread new items
                self._db.execute(f"PRAGMA user_version = {FORMAT}")
            self._next_item = self._one("SELECT coalesce(max(seq), 0) + 1 FROM items")
        except BaseException:
            self._db.close()
            raise

    def close(self) -> None:
        self._db.close()

    def _one(self, sql: str, *values: object) -> Any:
        row = self._db.execute(sql, values).fetchone()
        return None if row is None else row[0]

    # Writing

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.execute("COMMIT")
        except BaseException:
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")
            raise

    def resume(self) -> None:
        """Find where the open recordings end, before writing more of them."""
        self._last_items = dict(
            self._db.execute(
                "SELECT recording, max(seq) FROM items"
                " WHERE recording IN (SELECT id FROM recordings WHERE carry IS NULL) GROUP BY recording"
            )
        )

    def write(self, batch: Batch) -> None:
        """All of it, or, with an sqlite3.Error, none."""
        last: dict[int, int] = {}
        items = []
        for seq, (recording, message, packed) in enumerate(batch.items, self._next_item):
            items.append(
                (seq, recording, last.get(recording) or self._last_items.get(recording), message, packed)
            )
            last[recording] = seq
        with self._transaction():
            self._insert("recordings", [(*opened, None, None, None) for opened in batch.opened])
            self._insert("items", items)
            self._insert("events", batch.events)
            for sealed in batch.sealed:
                last_item = last.get(sealed.id) or self._last_items.get(sealed.id)
                self._db.execute(
                    "UPDATE recordings SET carry = ?, spans = ?, last_item = ? WHERE id = ?",
                    (sealed.carry, sealed.spans, last_item, sealed.id),
                )
            self._insert("subjects", [(sealed.subject, sealed.next_carry) for sealed in batch.sealed])
            self._set_meta(batch.meta)
        self._next_item += len(items)
        self._last_items |= last
        for sealed in batch.sealed:
            self._last_items.pop(sealed.id, None)

    def _set_meta(self, meta: dict[str, Any]) -> None:
        self._insert("meta", [(key, json.dumps(value)) for key, value in meta.items() if value is not None])
        if gone := [(key,) for key, value in meta.items() if value is None]:
            self._db.executemany("DELETE FROM meta WHERE key = ?", gone)

    def _insert(self, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
        """Many rows a statement, since each statement hands the interpreter's lock to and fro.

        A cached statement keeps a copy of its last rows, so they come in few lengths, and none is heavy.
        """
        most = _rows_at_once(row[-1] for row in rows)
        while rows:
            count = min(len(rows), most)
            if count > _ANY_LENGTH_UP_TO:
                count = 1 << count.bit_length() - 1
            some, rows = rows[:count], rows[count:]
            self._db.execute(_insertion(table, count, len(some[0])), [value for row in some for value in row])

    def forget(self, seqs: Sequence[int], recordings: Sequence[int]) -> None:
        """Delete items, and with them the recordings that they leave empty."""
        with self._transaction():
            for table, key, values in (("items", "seq", seqs), ("recordings", "id", recordings)):
                sql = f"DELETE FROM {table} WHERE {key} IN (SELECT value FROM json_each(?))"
                self._db.execute(sql, (json.dumps(values),))

    def forget_events(self, upto: int) -> None:
        """Those up to this one, except what an open recording would repeat in recovery."""
        needed = self._one("SELECT min(first_event) FROM recordings WHERE carry IS NULL")
        self._db.execute(
            "DELETE FROM events WHERE seq <= ?", (upto if needed is None else min(upto, needed - 1),)
        )

    def shrink(self) -> None:
        """Give the space back, if there is next to nothing to move."""
        if self._one("SELECT seq FROM items LIMIT 1") is None and self._one("PRAGMA freelist_count") > 16:
            self._db.execute("VACUUM")
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    # Reading

    def meta(self, key: str, default: Any) -> Any:
        value = self._one("SELECT value FROM meta WHERE key = ?", key)
        return default if value is None else json.loads(value)

    def meta_under(self, prefix: str) -> dict[str, str]:
        """The JSON of every key that begins so, by the rest of the key."""
        rows = self._db.execute("SELECT key, value FROM meta WHERE instr(key, ?) = 1", (prefix,))
        return {key.removeprefix(prefix): value for key, value in rows}

    def carry(self, subject: str) -> dict[str, Any]:
        """What the subject's last sealed recording left."""
        return json.loads(self._one("SELECT carry FROM subjects WHERE name = ?", subject) or "{}")

    def last_event(self) -> int:
        return self._one("SELECT coalesce(max(seq), 0) FROM events")

    def events_after(self, seq: int, most: int) -> list[EventRow]:
        rows = self._db.execute("SELECT * FROM events WHERE seq > ? ORDER BY seq LIMIT ?", (seq, most))
        return [EventRow(*row) for row in rows]

    def open_recordings(self) -> list[OpenedRecording]:
        return [
            OpenedRecording(*row[:6])
            for row in self._db.execute("SELECT * FROM recordings WHERE carry IS NULL ORDER BY id")
        ]

    def sealed_recording(self, after: int) -> tuple[OpenedRecording, str, str, int | None] | None:
        """The next sealed recording, with its carry, its spans and its last item."""
        sql = "SELECT * FROM recordings WHERE carry IS NOT NULL AND id > ? ORDER BY id LIMIT 1"
        row = self._db.execute(sql, (after,)).fetchone()
        return None if row is None else (OpenedRecording(*row[:6]), row[6], row[7], row[8])

    def last_item(self, recording: int) -> int | None:
        """Of an open recording, after `resume`."""
        return self._last_items.get(recording)

    def chain(self, last_item: int | None) -> list[int]:
        """The numbers of a recording's items, in order."""
        seqs = self._one(
            "WITH RECURSIVE chain(seq, previous) AS (SELECT seq, previous FROM items WHERE seq = ?"
            " UNION ALL SELECT items.seq, items.previous FROM items JOIN chain ON items.seq = chain.previous)"
            " SELECT json_group_array(seq) FROM chain",
            last_item,
        )
        return sorted(json.loads(seqs))

    def items(self, seqs: Sequence[int]) -> Iterator[Item]:
        sql = "SELECT item FROM items WHERE seq IN (SELECT value FROM json_each(?)) ORDER BY seq"
        first, count = 0, 1
        while first < len(seqs):
            # Read in short goes: an open read would keep the write-ahead log from being recycled.
            rows = self._db.execute(sql, (json.dumps(seqs[first : first + count]),)).fetchall()
            first += count
            count = min(2 * count, _rows_at_once(packed for (packed,) in rows))
            for (packed,) in rows:
                yield unpack(packed)

    def recent_messages(self, most: int) -> list[int]:
        rows = self._db.execute("SELECT message FROM items ORDER BY seq DESC LIMIT ?", (most,))
        return [message for (message,) in rows if message is not None][::-1]


def _rows_at_once(blobs: Iterable[object]) -> int:
    largest = max((len(blob) for blob in blobs if isinstance(blob, bytes)), default=0)
    return min(_ROWS_AT_ONCE, 1 + _BYTES_AT_ONCE // (largest + 1))


@functools.lru_cache(512)
def _insertion(table: str, rows: int, columns: int) -> str:
    return f"INSERT OR REPLACE INTO {table} VALUES " + ",".join([f"({','.join('?' * columns)})"] * rows)
