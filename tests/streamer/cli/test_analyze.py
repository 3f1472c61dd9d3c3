import re
import shutil
import subprocess
import sys

import pytest

from tests.support.command import (
    KINESTREAM,
    analyze,
    closed_windows,
    kinestream,
    on_a_terminal,
    once_per_id,
    parse,
    pick,
)


def test_a_bad_file_gets_a_line_and_does_not_stop_the_others(data, tmp_path):
    (tmp_path / "text.h5").write_text("no HDF5")
    walk, drinking = data / "gait_insoles" / "P02_walk_01.csv.gz", data / "drinking" / "drinking_1.h5"
    (tmp_path / "other").mkdir()
    namesake = shutil.copy(walk, tmp_path / "other")
    done = kinestream(
        "analyze", "absent.csv", tmp_path / "text.h5", drinking, walk, namesake, "--analysis", "gait", code=2
    )
    errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
    assert [
        name in line for name, line in zip(["absent.csv", "text.h5", "gait needs"], errors, strict=True)
    ] == [True] * 3
    assert {event["subject"] for event in pick(parse(done.stdout), "foot_contact")} == {
        "P02_walk_01",
        "P02_walk_01-2",
    }


def test_stored_results_repeat_and_are_never_overwritten(data, tmp_path):
    file, out = data / "running" / "three_bouts.h5", tmp_path / "out"
    events = analyze(file, "--window", "@1:@2", "--window", "@5", "--window-duration", 4, "--out", out)
    assert len(pick(events, "gait_bout")) == 2
    assert parse((out / "events.jsonl").read_text()) == events
    assert once_per_id(analyze(*out.glob("recordings/*/*.h5"))) == once_per_id(events)
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    assert "already holds" in kinestream("analyze", file, "--out", out, code=2).stderr
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before


def test_a_marker_is_in_time_for_the_events_behind_it(data):
    events = analyze(data / "running" / "three_bouts.h5", "--analysis", "gait", "--windows", "markers")
    assert len(pick(events, "foot_contact", "provisional")) > 25
    for event in pick(events, "foot_contact", "retracted"):
        assert not any(
            window["start"] <= event["start"] <= window["end"] for window in closed_windows(events)
        )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--window", "@7"], "has 6 markers"),
        (["--window", "500:510"], "outside the recording"),
        (["--windws"], "--windows"),
    ],
)
def test_a_mistake_is_one_line(data, flags, cause):
    (line,) = kinestream("analyze", data / "running" / "three_bouts.h5", *flags, code=2).stderr.splitlines()
    assert cause in line


def test_a_person_sees_who_did_what_and_how_sure_it_is(data):
    assert re.search(
        r"drinking_1 +✓ final +movement, right_wrist",
        on_a_terminal("analyze", data / "drinking" / "drinking_1.h5"),
    )
    demo = on_a_terminal("demo", "--speed", "max")
    assert re.search(r"demo +\? provisional +foot contact, left", demo)
    assert re.search(r"demo +✓ final +Timed Up and Go \d+\.\d s, stand up", demo)
    assert re.search(r"walk bout, .* steps/min", demo)
    assert re.search(r"demo +✓ final +5 chair stands", demo)


def test_a_reader_that_leaves_early_is_no_error(data):
    command = f"{KINESTREAM} analyze {data}/drinking/drinking_[12].h5 | head -1"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (len(parse(done.stdout)), done.stderr) == (1, "")


def test_help_loads_nothing_heavy():
    script = "import sys; from streamer.cli.app import _build; _build(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "streamer.cli.run" in loaded
    assert not {"numpy", "scipy", "rich", "asyncio"} & set(loaded)
