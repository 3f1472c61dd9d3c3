"""What Windows and macOS do to storage, brought about on any system."""

import contextlib
import errno
import fcntl
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from replay import Chunk, InputError
from replay.store.atomic import written_whole
from streamer.runtime.journal_writer import JournalWriter
from streamer.settings.storage import StorageSettings
from streamer.storage.archive import apply_retention
from streamer.storage.event_file import EventFile
from streamer.storage.folder import Folder
from streamer.storage.journal import Journal
from tests.support.day_totals import service_in

F_FULLFSYNC = 51


@pytest.fixture
def open_elsewhere(monkeypatch):
    """The files in this set cannot be deleted."""
    held, unlink = set(), Path.unlink

    def refusing(path, **options):
        if path in held:
            raise PermissionError(errno.EACCES, "used by another process", str(path))
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", refusing)
    return held


def old_recordings(folder):
    paths = [folder.recording("old", 0, number) for number in range(3)]
    paths[0].parent.mkdir(parents=True)
    for number, path in enumerate(paths):
        path.write_bytes(bytes(1000))
        os.utime(path, (number, number))
    return paths


@pytest.mark.parametrize(("asked", "kept"), [({"keep_days": 1}, 0), ({"keep_gb": 1.5e-6}, 1)])
def test_an_undeletable_file_is_reported_once_and_goes_later(tmp_path, open_elsewhere, caplog, asked, kept):
    folder, settings = Folder(tmp_path), StorageSettings(**asked)
    stuck, _, *newest = old_recordings(folder)
    open_elsewhere.add(stuck)
    for _ in range(3):
        apply_retention(folder, settings)
        assert folder.recordings() == [stuck, *newest[:kept]]
    (warning,) = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert str(stuck) in warning and "used by another process" in warning
    open_elsewhere.clear()
    apply_retention(folder, settings)
    assert folder.recordings() == newest[:kept] and not folder.undeletable


async def test_archiving_goes_on_beside_an_undeletable_file(tmp_path, open_elsewhere):
    folder = Folder(tmp_path)
    open_elsewhere.add(old_recordings(folder)[0])
    async with service_in(tmp_path) as service:
        channels = tuple(f"wrist_gyr_{axis}" for axis in "xyz")
        service.processor.accept("new", Chunk("imu", channels, np.ones((100, 3)), 0.0, 100.0))
    with contextlib.closing(JournalWriter(folder, StorageSettings(keep_days=1))) as writer:
        writer.wind_up()
        await writer.maintain()
    assert [path.parent.name for path in folder.recordings()] == ["new", "old"]


def test_undeletable_leftovers_keep_nobody_out_of_a_folder(tmp_path, open_elsewhere):
    folder = Folder(tmp_path)
    leftover = Path(f"{old_recordings(folder)[0]}.partial")
    leftover.touch()
    open_elsewhere |= {leftover, folder.reserve}
    with folder, pytest.raises(InputError, match="in use"):
        Folder(tmp_path).__enter__()
    open_elsewhere.clear()
    with Folder(tmp_path):
        assert not leftover.exists()


def test_the_journal_asks_macos_to_empty_the_drives_cache(tmp_path):
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        assert [journal._one(f"PRAGMA {name}") for name in ("fullfsync", "checkpoint_fullfsync")] == [1, 1]


@pytest.fixture
def macos(monkeypatch):
    """The calls that flush, and the errors that F_FULLFSYNC is to give."""
    calls, errors = [], []

    def control(descriptor, command):
        calls.append(command)
        if errors:
            raise OSError(errors.pop(), "no")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    return calls, errors


def test_on_macos_events_files_and_their_folders_get_the_full_sync(tmp_path, macos):
    with contextlib.closing(EventFile(tmp_path / "events.jsonl")) as events:
        events.sync()
    with written_whole(tmp_path / "file") as partial:
        partial.touch()
    assert macos[0] == [F_FULLFSYNC] * 3


def test_only_a_file_system_that_lacks_the_full_sync_gets_the_plain_one(tmp_path, macos):
    calls, errors = macos
    errors += [errno.EIO, errno.ENOTSUP]
    with contextlib.closing(EventFile(tmp_path / "events.jsonl")) as events:
        events.sync()
        with pytest.raises(OSError, match="no"):
            events.sync()
    assert calls == [F_FULLFSYNC, "fsync", F_FULLFSYNC]
