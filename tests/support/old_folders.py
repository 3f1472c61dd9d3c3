"""What every release must be able to do with the output folders in `tests/fixtures`."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from replay import Chunk, open_recording
from streamer.storage import folder as folders
from streamer.storage import journal
from tests.support.command import Running, analyze, kinestream, parse, pick


def copy_of(fixture, tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "fixtures" / fixture, tmp_path / "out")


def chunks(path):
    return [item for item in open_recording(path).items() if isinstance(item, Chunk)]


def samples(path):
    return np.concatenate([chunk.samples for chunk in chunks(path)])


def assert_gives_its_steps_again(folder, path):
    """`analyze` and `report` find the folder's final contacts, which are returned."""
    stored = pick(parse((folder / "events.jsonl").read_text()), "foot_contact")
    again = pick(analyze(path), "foot_contact")
    assert [event["start"] for event in again] == pytest.approx([event["start"] for event in stored], abs=0.1)
    assert [event["id"] for event in again] == [event["id"] for event in stored]
    kinestream("report", folder)
    assert len((folder / "tables" / "steps.csv").read_text().splitlines()) == 1 + len(stored)
    return stored


def resume(folder, broker):
    """The folder's events after another `run`: none twice, none left open, and none lost to the restart."""
    before = (folder / "events.jsonl").read_text()
    with Running(folder.parent, "run", "--mqtt", broker.url, "--out", folder) as run:
        run.ready().stop()
    after = (folder / "events.jsonl").read_text()
    assert after.startswith(before)
    events = parse(after)
    assert len({(e["type"], e["status"], e["start"], e["end"], str(e["data"])) for e in events}) == len(
        events
    )
    assert "restart" not in [e["data"].get("reason") for e in events if e["status"] == "retracted"]
    provisional = {event["id"] for event in events if event["status"] == "provisional"}
    assert provisional == {superseded for event in events for superseded in event["supersedes"]}
    assert json.loads((folder / "kinestream.json").read_text())["format"] == folders.FORMAT
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (journal.FORMAT,)
    return events
