import shutil
import tempfile
import types
import weakref

import pytest

from replay import spool
from replay.spool import BlockSpool


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(spool, "_spools", weakref.WeakSet())
    monkeypatch.setattr(spool, "_MOST_BYTES_IN_MEMORY", 10)


def test_blocks_come_back_in_order_to_readers_side_by_side(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    blocks, kept = [b"in memory", b"in the file", b"", b"x"], BlockSpool()
    assert all(map(kept.add, blocks))
    assert list(zip(kept, kept, strict=True)) == list(zip(blocks, blocks, strict=True))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("in_ram", [False, True])
def test_it_fills_neither_a_disk_nor_the_memory(monkeypatch, in_ram):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=1e9 if in_ram else 1000))
    monkeypatch.setattr(spool, "_is_a_ram_disk", lambda _: in_ram)
    monkeypatch.setattr(spool, "_MOST_BYTES_IN_A_RAM_DISK", 250)
    kept = BlockSpool()
    assert [kept.add(bytes(100)) for _ in range(3)] == [True, True, False]
    assert list(kept) == [bytes(100)] * 2


def test_without_a_temporary_folder_there_is_no_room(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert not BlockSpool().add(bytes(100))


def test_open_files_are_few_and_a_dropped_spool_frees_its_own(monkeypatch):
    monkeypatch.setattr(spool, "_MOST_FILES", 1)
    first = BlockSpool()
    assert first.add(bytes(100))
    assert not BlockSpool().add(bytes(100))
    del first
    assert BlockSpool().add(bytes(100))
