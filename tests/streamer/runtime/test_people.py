"""Two people in one folder keep their own facts: through kills, restarts and a later `analyze`."""

import contextlib
import sqlite3

import numpy as np
import pytest

from tests.support.command import Running, kinestream, once_per_id, parse, pick
from tests.support.people import ECHO, echoed
from tests.support.plain_client import PlainClient, messages
from tests.support.plugins import with_plugin

TABLE = "subject,height_m,timezone\nanna,1.6125,Europe/Rome\nbruno,1.8875,Asia/Tokyo\n"
FLAGS = ("--analysis", "echo", "--windows", "whole")
PAYLOADS = messages(np.random.default_rng(0).normal(0, 0.1, (1000, 3)), 100)


@pytest.fixture
def env(tmp_path):
    (tmp_path / "people.csv").write_text(TABLE)
    return with_plugin(tmp_path, "echo", ECHO)


def journalled(folder):
    """How many messages the open recordings have."""
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite")) as journal:
        sql = "SELECT count(message) FROM items JOIN recordings ON recording = id WHERE carry IS NULL"
        return journal.execute(sql).fetchone()[0]


def assert_kept_apart(folder):
    private = {"anna": [b"anna", b"Europe/Rome", b"1.6125"], "bruno": [b"bruno", b"Asia/Tokyo", b"1.8875"]}
    for path in [*folder.glob("recordings/*/*.h5"), folder / "kinestream.json"]:
        others = [word for name, words in private.items() if name != path.parent.name for word in words]
        assert [word for word in (*others, b"people.csv") if word in path.read_bytes()] == [], path


def test_each_keeps_their_own_height(broker, tmp_path, env):
    out, both = tmp_path / "out", ("anna", "bruno")

    def life(*flags):
        return Running(tmp_path, "run", "--mqtt", broker.url, "--out", out, *FLAGS, *flags, env=env)

    def send(second, subjects, expected):
        for subject in subjects:
            client.send(subject, *PAYLOADS[second : second + 2])
        run.until(lambda: journalled(out) == expected)

    with PlainClient(broker) as client:
        with life("--participants", "people.csv") as run:
            run.ready()
            send(0, (*both, "carl"), 6)
        assert run.log.count("people.csv has no row for the subject carl") == 1
        with life() as run:  # killed, and started without the table
            run.ready()
            send(2, both, 10)
        assert not pick(run.events, "facts")
        (tmp_path / "people.csv").write_text(TABLE.replace("1.6125", "1.65") + "dora,1.7\n")
        with life("--participants", "people.csv") as run:  # killed, and one height corrected
            run.ready().until(lambda: echoed(run.events, "anna") and journalled(out) == 6)
            send(4, both, 10)
            run.stop()
        assert [line.split(": ")[1] for line in run.log.splitlines() if "changed" in line] == ["anna"]
        with life() as run:  # stopped, and started without the table
            run.ready()
            send(6, both, 4)
            run.stop()

    events = parse((out / "events.jsonl").read_text())
    assert echoed(events, "anna") == [1.6125, 1.65, 1.65]
    assert echoed(events, "bruno") == [1.8875, 1.8875]
    assert echoed(events, "bruno", "timezone") == ["Asia/Tokyo"] * 2
    assert echoed(events, "carl") == [None]
    assert_kept_apart(out)
    again = parse(kinestream("analyze", *sorted(out.glob("recordings/*/*.h5")), env=env).stdout)
    assert once_per_id(pick(again, "facts")) == once_per_id(pick(events, "facts"))


def test_analyze_stores_the_facts_and_a_flag_overrules_them(tmp_path, env):
    def analyze(*args):
        return kinestream("analyze", *args, env=env, cwd=tmp_path)

    rows = "".join(f"{n / 100},{np.sin(n)},0,0\n" for n in range(200))
    names = ("anna", "bruno", "carl")
    for name in names:
        (tmp_path / f"{name}.csv").write_text(f"time_s,wrist_gyr_x,wrist_gyr_y,wrist_gyr_z\n{rows}")
    given = ("--participants", "people.csv", "--height", "1,75", "--out", "out", "--report")
    done = analyze(*(f"{name}.csv" for name in names), *FLAGS, *given)
    assert [echoed(parse(done.stdout), name) for name in names] == [[1.6125], [1.8875], [1.75]]
    assert done.stderr.count("has no row for") == done.stderr.count("no row for the subject carl") == 1
    assert_kept_apart(tmp_path / "out")
    assert "Facts about the people" in (tmp_path / "out" / "report.html").read_text()

    events = parse(analyze(*tmp_path.glob("out/recordings/*/*.h5"), "--height", 1.7).stdout)
    assert [echoed(events, name) for name in names] == [[1.7]] * 3
    assert echoed(events, "anna", "timezone") == ["Europe/Rome"]


def test_a_height_in_centimetres_is_refused_before_anything_is_stored(tmp_path):
    done = kinestream("run", "--mqtt", "embedded:0", "--height", 172, code=2, cwd=tmp_path)
    assert done.stderr == "error: --height is in metres, from 0.5 to 2.5, not 172; for 172 cm, write 1.72\n"
    assert not list(tmp_path.iterdir())
