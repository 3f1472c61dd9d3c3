import contextlib
import json
import os
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replay import Chunk, InputError, Marker, open_recording
from replay.store.writing import store_recording
from streamer.settings.storage import StorageSettings
from streamer.storage.archive import apply_retention
from streamer.storage.folder import Folder, safe_name
from streamer.storage.folder_writer import FolderWriter
from streamer.storage.journal import Batch, EventRow
from streamer.storage.packing import pack, unpack

ITEMS = [
    Marker("before any sample"),
    Chunk("a/b", ("x", "y"), np.array([[1.0, np.nan], [np.inf, 0.1]]), 5.0, 100.0, arrival=9.0),
    Chunk("a/b", ("z",), np.ones((2, 1)), t=np.array([7.0, 6.0]), arrival=9.5),
    Marker("<b>é</b>", 5.5, "button"),
    Chunk("c", ("x",), np.zeros((3, 1)), arrival=10.0),
    Chunk("d", ("x",), np.zeros((2, 1)), t=np.array([3.0, 3.5]), arrival=11.0, uptime=True),
    Chunk("d", ("x",), np.zeros((2, 1)), 4.0, 2.0, uptime=True),
    Marker("silence", control=True),
]


def test_items_survive_the_journal_and_a_recording_exactly(tmp_path):
    with store_recording(tmp_path / "r.h5", "p/1", {"a": 1}, {"b": 2}, "1.0") as writer:
        for item in ITEMS * 4000:  # more than one block
            writer.add(unpack(pack(item)))
    recording = open_recording(tmp_path / "r.h5")
    assert (recording.subject, recording.settings, recording.carry) == ("p/1", {"a": 1}, {"b": 2})
    assert sum(isinstance(item, Chunk) and item.uptime for item in recording.items()) == 2 * 4000
    assert [pack(item) for item in recording.items()] == [pack(item) for item in ITEMS] * 4000


def test_a_recording_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(KeyError), store_recording(tmp_path / "r.h5", "p", {}, {}, "1.0") as writer:
        writer.add(ITEMS[1])
        raise KeyError
    assert not list(tmp_path.iterdir())


@given(st.text(min_size=1) | st.sampled_from(["..", "../x", "NUL", "a" * 300, "C:\\x"]), st.text(min_size=1))
def test_a_name_stays_in_its_folder_and_apart_from_others(name, other):
    assert set(safe_name(name)).isdisjoint("/\\:\0")
    assert not safe_name(name).startswith(".")
    assert len(safe_name(name)) < 64
    assert (safe_name(name) == safe_name(other)) == (name == other)


def test_a_newer_or_foreign_folder_is_left_alone(tmp_path):
    (tmp_path / "events.jsonl").write_text("someone else's\n")
    with pytest.raises(InputError, match="choose another"), Folder(tmp_path):
        pass
    (tmp_path / "kinestream.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(InputError, match="newer Kinestream"), Folder(tmp_path) as folder:
        folder.note_run({}, 0)


def test_an_older_folder_is_marked_as_ours_even_if_the_settings_stay(tmp_path):
    folder = Folder(tmp_path)
    folder.note_run({}, 0)
    ours = folder.manifest()
    (tmp_path / "kinestream.json").write_text(json.dumps(ours | {"format": 1}))
    folder.note_run({}, 1)
    assert folder.manifest() == ours


@pytest.mark.parametrize("survives", [b"", b"1\n", b"1\n2", b"1\n2\n3\n", b"1\n\0\0\0"])
def test_the_event_file_is_completed_from_the_journal_after_a_power_cut(tmp_path, survives):
    folder = Folder(tmp_path)
    with contextlib.closing(FolderWriter(folder)) as store:
        store.commit(Batch(events=[EventRow(seq, None, "p", "t", b"%d" % seq) for seq in (1, 2, 3)]))
    folder.events.write_bytes(survives)
    FolderWriter(folder).close()
    assert folder.events.read_bytes() == b"1\n2\n3\n"


@pytest.mark.parametrize(("asked", "kept"), [({}, 4), ({"keep_days": 1.5}, 2), ({"keep_gb": 3.5e-6}, 3)])
def test_retention_deletes_the_oldest_recordings_and_only_if_asked(tmp_path, asked, kept):
    folder = Folder(tmp_path)
    paths = [folder.recording("p", 0, number) for number in range(4)]
    paths[0].parent.mkdir(parents=True)
    theirs = paths[0].with_name("my notes.h5")
    for days, path in enumerate([*paths, theirs]):
        path.write_bytes(bytes(1000))
        os.utime(path, (time.time() - days * 86_400,) * 2)
    apply_retention(folder, StorageSettings(**asked))
    assert set(folder.recordings()) == {*paths[:kept], theirs}
