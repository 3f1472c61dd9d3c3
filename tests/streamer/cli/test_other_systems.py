"""What Windows and a Raspberry Pi do to the command, brought about on any system."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from streamer.cli import main, wildcards
from streamer.transports.lsl import library
from tests.support.command import KINESTREAM, kinestream, on_a_terminal, parse
from tests.support.files import UNIX

NARROW = os.environ | {"PYTHONIOENCODING": "cp1252"}


def recording(path):
    t = np.arange(1500) / 100
    x = 2 * np.sin(6 * t) * ((t > 5) & (t < 9)) + np.random.default_rng(0).normal(0, 0.01, len(t))
    header = ",".join(["time_s", *(f"wrist_gyr_{axis} (rad/s)" for axis in "xyz")])
    np.savetxt(path, np.column_stack([UNIX + t, x, x, x]), "%.4f", ",", header=header, comments="")
    return path


@pytest.fixture
def as_on_windows(monkeypatch, tmp_path, capsys):
    """Runs the command in this process, in a folder of recordings, with no shell to expand anything."""
    for name in ("b", "a", "a[1]"):
        recording(tmp_path / f"{name}.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(wildcards, "_WINDOWS", True)
    monkeypatch.setattr("streamer.cli.app.log_to_stderr", lambda: None)

    def run(*args, code=0):
        monkeypatch.setattr(sys, "argv", ["kinestream", *args])
        with pytest.raises(SystemExit) as ended:
            main()
        shown = capsys.readouterr()
        assert ended.value.code == code, shown.err
        return shown

    return run


def subjects(text):
    return list(dict.fromkeys(line["subject"] for line in parse(text)))


@pytest.mark.parametrize("command", ["analyze", "inspect"])
def test_a_pattern_stands_for_its_files_in_order(as_on_windows, tmp_path, command):
    assert subjects(as_on_windows(command, "?.csv", "--json").out) == ["a", "b"]
    assert subjects(as_on_windows(command, str(tmp_path / "a[1]*"), "--json").out) == ["a[1]"]


def test_a_name_that_exists_is_no_pattern(as_on_windows, tmp_path):
    recording(tmp_path / "?.csv")
    assert subjects(as_on_windows("inspect", "?.csv", "--json").out) == ["?"]


def test_the_values_of_flags_are_no_patterns(as_on_windows, monkeypatch):
    assert subjects(as_on_windows("inspect", "b.*", "--subject", "a*", "--json").out) == ["a*"]
    asked = []
    monkeypatch.setattr(library, "load_pylsl", lambda: None)
    monkeypatch.setattr(
        "streamer.offline.inspection.listening.listen", lambda lsl, *_: asked.append(lsl) or []
    )
    as_on_windows("inspect", "--lsl", "*")
    as_on_windows("inspect", "--lsl")
    assert asked == ["*", "*"]


@pytest.mark.parametrize("command", ["analyze", "inspect", "tune", "cimap", "report", "replay"])
def test_a_pattern_without_a_match_is_a_missing_file(as_on_windows, command):
    flags = ["--to", "lsl"] if command == "replay" else []
    assert as_on_windows(command, "*.h5", *flags, code=2).err == "error: *.h5: No such file or directory\n"


def test_where_one_file_is_taken_a_pattern_must_match_one(as_on_windows):
    assert "*.csv matches 3 names" in as_on_windows("cimap", "*.csv", code=2).err
    assert "b.csv" in as_on_windows("cimap", "b*", code=2).err


def test_a_terminal_with_a_narrow_encoding_gets_escapes(tmp_path):
    """Windows calls NUL a terminal, and gives it the encoding cp1252."""
    env = os.environ | {"PYTHONIOENCODING": "ascii:surrogateescape"}
    shown = on_a_terminal("analyze", recording(tmp_path / "歩.csv"), "--analysis", "movement", env=env)
    assert r"\u6b69" in shown and r"\u2713 final" in shown


def test_json_stays_utf_8_whatever_the_encoding(tmp_path):
    command = [KINESTREAM, "analyze", recording(tmp_path / "歩é.csv"), "--analysis", "movement"]
    lines = subprocess.run(command, env=NARROW, capture_output=True, check=True).stdout.splitlines()
    assert {json.loads(line.decode())["subject"] for line in lines} == {"歩é"}


def test_a_file_name_that_is_no_text_is_printed_as_its_bytes():
    code = "from streamer.views.terminal.streams import *; tolerate_any_text(); print('\\udcff \\u2713')"
    assert subprocess.check_output([sys.executable, "-c", code], env=NARROW) == b"\xff \\u2713\n"


@pytest.fixture
def without_liblsl(tmp_path):
    """pylsl finds a library that this machine cannot load."""
    (tmp_path / "liblsl.so").write_text("for another processor")
    return {"env": os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}, "cwd": tmp_path}


@pytest.mark.parametrize(
    "args",
    [
        ("run", "--lsl", "--mqtt", "embedded:0", "--web", "0"),
        ("inspect", "--lsl", "--mqtt", "mqtt://127.0.0.1:1"),
        ("replay", "unopened.csv", "--to", "lsl"),
    ],
    ids=lambda args: args[0],
)
def test_without_liblsl_asking_for_lsl_gives_the_remedy_before_anything_starts(
    without_liblsl, tmp_path, args
):
    (line,) = kinestream(*args, code=2, **without_liblsl).stderr.splitlines()
    assert line.startswith("error: LSL needs the library liblsl") and "set PYLSL_LIB" in line
    assert os.listdir(tmp_path) == ["liblsl.so"]  # noqa: PTH208


def test_without_liblsl_all_else_works_and_says_nothing_of_it(without_liblsl):
    done = kinestream("demo", "--seconds", 10, "--speed", "max", "--out", "out", **without_liblsl)
    assert parse(done.stdout) and "lsl" not in done.stderr.lower()
