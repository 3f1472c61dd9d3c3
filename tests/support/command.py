"""The installed command, run as a user runs it."""

import contextlib
import json
import os
import pty
import re
import signal
import subprocess
import sysconfig
from pathlib import Path

from tests.support.needs import wait_for

KINESTREAM = str(Path(sysconfig.get_path("scripts")) / "kinestream")


def kinestream(*args, code=0, **options):
    done = subprocess.run([KINESTREAM, *map(str, args)], capture_output=True, text=True, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def on_a_terminal(*args, env=os.environ):
    """What the command shows a person, without the escape codes."""
    ours, theirs = pty.openpty()
    env = env | {"COLUMNS": "160", "TERM": "xterm"}
    with subprocess.Popen([KINESTREAM, *map(str, args)], stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", buffering=0) as screen:
            while more := screen.read(65536):
                shown += more
    assert process.returncode == 0, shown
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", shown.decode())


def parse(text):
    """The events in the complete lines of `text`."""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def analyze(*args):
    return parse(kinestream("analyze", *args).stdout)


def pick(events, type, status="final"):
    return [event for event in events if event["type"] == type and event["status"] == status]


class Running:
    """A command in the background, run in `folder`, with its output in files there.

    With `sigint_ignored` it starts as a shell script's background job does.
    """

    def __init__(self, folder, *args, sigint_ignored=False, **options):
        number = len(list(folder.glob("*.stdout")))
        self._out, self._err = folder / f"{number}.stdout", folder / f"{number}.stderr"
        with self._out.open("w") as out, self._err.open("w") as err:
            shell = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"] if sigint_ignored else []
            command = [*shell, KINESTREAM, *map(str, args)]
            self.process = subprocess.Popen(command, stdout=out, stderr=err, cwd=folder, **options)

    @property
    def events(self):
        return parse(self._out.read_text())

    @property
    def log(self):
        return self._err.read_text()

    def until(self, condition, what="the condition"):
        def check():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, self.log
            return value

        return wait_for(check, what)

    def ready(self):
        self.until(lambda: any(line.startswith("ready") for line in self.log.splitlines()), "ready")
        return self

    def stop(self, how=signal.SIGINT):
        """End it as Ctrl-C does, and return its events."""
        self.process.send_signal(how)
        assert self.process.wait(60) == 0, self.log
        assert "Traceback" not in self.log, self.log
        return self.events

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


AS_PUBLISHED = ("--analysis", "movement", "--windows", "whole", "--set", "movement.merge_lower_bound=false")


def closed_windows(events, subject=None):
    return [
        event
        for event in pick(events, "window")
        if event["data"]["state"] == "closed" and subject in (None, event["subject"])
    ]


def once_per_id(events):
    found = {}
    for event in events:
        assert found.setdefault(event["id"], event) == event
    return found
