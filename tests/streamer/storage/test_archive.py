"""From the journal to a recording, in this process or in another."""

import contextlib
import subprocess
import sys
from pickle import dumps

import numpy as np
import pytest

from replay import Chunk, open_recording
from streamer.storage.archive import write_recording
from streamer.storage.folder import Folder
from streamer.storage.journal import Batch, Journal, OpenedRecording
from streamer.storage.packing import pack

OPENED = OpenedRecording(1, "p", 0.0, "1.0", "{}", 1)
SAMPLES = np.arange(300.0).reshape(100, 3)
GYRO = ("wrist_gyr_x", "wrist_gyr_y", "wrist_gyr_z")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "50% of #1?")  # the other process opens the journal by a URI


@pytest.fixture
def archive(folder):
    with folder, contextlib.closing(Journal(folder.journal)) as journal:
        chunks = (Chunk("imu", GYRO, SAMPLES[at : at + 10], at / 100, 100.0) for at in range(0, 100, 10))
        journal.write(Batch([OPENED], [(1, None, pack(chunk)) for chunk in chunks]))
        seqs = journal.chain(journal.last_item(1))
        yield lambda delegate, more=(): write_recording(
            folder, journal, OPENED, "{}", "{}", [*seqs, *more], delegate
        )


def elsewhere(task):
    command = [sys.executable, "-c", "import pickle, sys; pickle.load(sys.stdin.buffer)()"]
    return subprocess.run(command, input=dumps(task), capture_output=True).returncode == 0


def files(folder):
    return list((folder.path / "recordings").glob("*/*"))


def stored(folder):
    (path,) = files(folder)
    return np.concatenate([item.samples for item in open_recording(path).items() if isinstance(item, Chunk)])


def test_another_process_writes_a_draft_and_only_we_put_it_in_place(folder, archive):
    def delegate(task):
        assert elsewhere(task) and files(folder) and not folder.recordings()
        return True

    archive(delegate)
    assert np.array_equal(stored(folder), SAMPLES)


def test_half_a_draft_is_written_anew(folder, archive):
    def dies(task):
        assert elsewhere(task)
        (draft,) = files(folder)
        draft.write_bytes(draft.read_bytes()[:1000])
        return False

    archive(dies)
    assert np.array_equal(stored(folder), SAMPLES)


def test_the_late_draft_of_an_earlier_run_touches_no_recording_and_goes_at_the_next_start(folder, archive):
    late = []

    def killed(task):
        late.append(task)
        raise SystemExit

    def meanwhile(task):
        assert elsewhere(task)
        (ours,) = files(folder)
        assert elsewhere(late[0])
        (theirs,) = set(files(folder)) - {ours}
        theirs.write_bytes(b"half")
        return True

    with pytest.raises(SystemExit):
        archive(killed)
    archive(meanwhile)
    assert len(files(folder)) == 2
    with folder:
        assert np.array_equal(stored(folder), SAMPLES)


def test_no_recording_appears_without_all_its_items(folder, archive):
    with pytest.raises(ValueError, match="shorter"):
        archive(elsewhere, more=[99])
    assert not files(folder)


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be moved")
def test_the_other_process_makes_no_journal_where_ours_has_gone(folder, archive):
    folder.journal.rename(folder.path / "moved")
    archive(elsewhere)
    assert np.array_equal(stored(folder), SAMPLES) and not folder.journal.exists()
