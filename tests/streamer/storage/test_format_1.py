"""A folder of format 1, which every later release must open. Never change the fixture.

It is simulated: a stored walk, and then a drinking task in which the processor was killed.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from replay import Chunk, Marker, open_recording
from tests.support.command import Running, analyze, kinestream, parse, pick


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parents[2] / "fixtures" / "format-1", tmp_path / "out")


def samples(path):
    return np.concatenate([item.samples for item in open_recording(path).items() if isinstance(item, Chunk)])


def test_its_recording_and_events_open(folder):
    (path,) = folder.glob("recordings/p01/*.h5")
    assert samples(path).shape == (275, 6)
    assert np.abs(samples(path)).sum() == pytest.approx(924.7038556839221, rel=1e-12)
    assert open_recording(path).markers[0] == Marker("corridor", 1_700_000_003)
    stored = pick(parse((folder / "events.jsonl").read_text()), "foot_contact")
    again = pick(analyze(path), "foot_contact")
    assert [event["start"] for event in again] == pytest.approx([event["start"] for event in stored], abs=0.1)
    assert [event["id"] for event in again] == [event["id"] for event in stored]
    kinestream("report", folder)
    assert len((folder / "tables" / "steps.csv").read_text().splitlines()) == 1 + len(stored) == 13


def test_its_journal_is_resumed(folder, broker):
    before = (folder / "events.jsonl").read_text()
    with Running(folder.parent, "run", "--mqtt", broker.url, "--out", folder) as run:
        run.ready().stop()
    after = (folder / "events.jsonl").read_text()
    assert after.startswith(before)
    events = parse(after)
    assert len(pick(events, "movement")) == 8
    assert len({(e["type"], e["status"], e["start"], e["end"], str(e["data"])) for e in events}) == len(
        events
    )
    assert "restart" not in [
        event["data"].get("reason") for event in pick(events, "movement_start", "retracted")
    ]
    provisional = {event["id"] for event in events if event["status"] == "provisional"}
    assert provisional == {superseded for event in events for superseded in event["supersedes"]}
    resumed = samples(sorted(folder.glob("recordings/p01/*.h5"))[1])
    assert resumed.shape == (439, 3)
    assert np.abs(resumed).sum() == pytest.approx(393.8364654352612, rel=1e-12)
