"""The demo, installed as users install it and run outside the checkout."""

import json
import re
import subprocess
import sys
import time
import urllib.request
import venv
from collections import Counter

from benchmarks.speed import PATIENCE_S, ROOT, Bench, section, verdict
from benchmarks.validate import table
from tests.support.needs import wait_for

TITLE = "Installing"
_SHOWN = ("movement", "foot_contact", "gait_bout", "tug", "chair_stands", "cimap")


def _demo(bench: Bench, requirement: object) -> list[object]:
    home = bench.folder()
    venv.create(home / "venv", symlinks=True, with_pip=True)
    began = time.perf_counter()
    bench.output(home / "venv/bin/python", "-m", "pip", "install", "--quiet", requirement)
    install_s = time.perf_counter() - began
    events, log = home / "stdout", home / "stderr"
    with (
        events.open("wb") as stdout,
        log.open("wb") as stderr,
        subprocess.Popen(
            [home / "venv/bin/kinestream", "demo", "--speed", "10", "--out", "out"],
            stdout=stdout,
            stderr=stderr,
            cwd=home,
            env={"HOME": str(home)},
        ) as demo,
    ):
        try:
            address = wait_for(
                lambda: re.search(r"http://127\.0\.0\.1:\S+", log.read_text()), "the dashboard"
            )
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(address[0], timeout=PATIENCE_S) as answer:
                served = b"<script" in answer.read()
            code = demo.wait(PATIENCE_S)
        finally:
            demo.kill()
    parsed = map(json.loads, events.read_text().splitlines())
    finals = Counter(event["type"] for event in parsed if event["status"] == "final")
    runs = served and code == 0 and all(finals[kind] for kind in _SHOWN)
    return [f"{install_s:.0f} s", finals.total(), verdict("it runs", runs)]


def report(bench: Bench) -> str:
    wheels = bench.folder()
    bench.output(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", wheels)
    (wheel,) = wheels.glob("*.whl")
    rows = [
        [f"A wheel of {wheel.stat().st_size / 1e6:.1f} MB", *_demo(bench, wheel)],
        ["A git URL (the last commit)", *_demo(bench, f"git+{ROOT.as_uri()}")],
    ]
    return section(
        "Each goes into a new environment, and `kinestream demo` runs in an empty folder. It must serve the "
        f"dashboard, exit with 0, and give finals of each of {', '.join(f'`{kind}`' for kind in _SHOWN)}.",
        table(["From", "Installing", "Final events", "Target"], rows),
    )
