"""`kinestream report` on months of one person, and how its page opens in a browser."""

import csv
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pytest

from benchmarks.speed import Bench, Unavailable, section, verdict
from benchmarks.speed._months import (
    EXTRA_WALK_S,
    RATE_HZ,
    Months,
    active_day,
    analysed,
    final_steps,
    received,
)
from benchmarks.speed._processes import Measured
from benchmarks.validate import table
from streamer.storage.folder import Folder
from tests.support.browser import chromium
from tests.support.command import KINESTREAM
from tests.support.needs import program

TITLE = "A report of months"
_MOST_MEMORY_MB, _MOST_PAGE_MB = 300, 20
_MOST_GROWTH = 1.1  # of the time per day; more than 1, as repeated runs differ by that much
_MOST_SLOWER = 2  # in the browser, than the report of a minute
_LOADS = 5
_KEEP_FINALS = """
import sys
from streamer.core.events import decode_event
finals = [event for event in map(decode_event, open(sys.argv[1], "rb")) if event.status == "final"]
"""
_WATCH_TASKS = """
window.longest = 0;
new PerformanceObserver((tasks) => {
  longest = Math.max(longest, ...tasks.getEntries().map((task) => task.duration));
}).observe({ type: "longtask", buffered: true });
"""
_DRAW_ONE = """() => {
  document.querySelector(".figure").scrollIntoView();
  return document.querySelector(".figure .trace") && performance.now();
}"""


class _Opening(NamedTuple):
    load_s: float
    longest_task_s: float


def _open(page: Path) -> _Opening:
    """In a new browser."""
    with chromium() as tab:
        tab.page.add_init_script(_WATCH_TASKS)
        tab.page.goto(page.as_uri())
        load_ms = tab.page.wait_for_function(_DRAW_ONE).json_value()
        tab.page.wait_for_timeout(2000)  # for the other figures in view
        longest_ms = tab.page.evaluate("longest")
    if tab.errors:
        raise RuntimeError(f"{page}: {tab.errors}")
    return _Opening(load_ms / 1000, longest_ms / 1000)


def _in_the_browser(pages: dict[str, Path]) -> Iterator[list[str]]:
    """A row for each. The first is the baseline, and all are loaded in turns."""
    rounds = [[_open(page) for page in pages.values()] for _ in range(_LOADS)]
    least = [_Opening(*map(min, zip(*loads, strict=True))) for loads in zip(*rounds, strict=True)]
    for label, opening in zip(pages, least, strict=True):
        ratios = [ours / base for ours, base in zip(opening, least[0], strict=True)]
        judged = [
            " and ".join(f"{ratio:.2f}" for ratio in ratios),
            verdict(f"at most {_MOST_SLOWER}", max(ratios) <= _MOST_SLOWER),
        ]
        yield [
            label,
            *(f"{seconds:.2f} s" for seconds in opening),
            *(["", ""] if opening is least[0] else judged),
        ]


def _command(bench: Bench, *command: object) -> Measured:
    with Measured(bench, *command) as done:
        return done.wait()


def _report_of_a_minute(bench: Bench) -> Path:
    """Making it also compiles the modules."""
    file, out = bench.folder() / "minute.h5", bench.folder() / "out"
    _command(bench, KINESTREAM, "simulate", file)
    _command(bench, KINESTREAM, "analyze", file, "--out", out, "--report")
    return out / "report.html"


def _check_whole(months: Months, steps: int) -> None:
    """A figure counts only if every day and step is in the tables, and every chosen bout was drawn."""
    with (months.path / "tables" / "days.csv").open() as file:
        days = [row["steps"] for row in csv.DictReader(file)]
    with (months.path / "tables" / "steps.csv").open("rb") as lines:
        rows = sum(1 for _ in lines) - 1
    if days[: months.days] != [str(steps)] * months.days or rows != steps * months.days:
        raise RuntimeError(f"{rows} steps, and by day {days}, are not {months.days} times {steps}")
    page = (months.path / "report.html").read_text("utf-8")
    # With one test a day, the newest may well reach back to days whose recordings are gone.
    if (
        re.search(r'<summary>Bout[^<]*</summary><p class="note">No figure', page)
        or "could not be drawn" in page
    ):
        raise RuntimeError("the report lacks figures")


def _measure(bench: Bench, label: str, one_day: Path, kept_share: float) -> tuple[list[list[object]], Path]:
    """A row for each of a folder's sizes, and the page of the largest."""
    months, steps, rows, per_day_s = Months(bench, one_day), final_steps(one_day), [], []
    page, folder = months.path / "report.html", Folder(months.path)
    for days in bench.size((10, 30, 90), (2, 4)):
        page.unlink(missing_ok=True)
        shutil.rmtree(months.path / "tables", ignore_errors=True)
        months.grow(days, days if bench.quick else round(kept_share * days))
        baseline = _command(bench, sys.executable, "-c", _KEEP_FINALS, folder.events)
        done = _command(bench, KINESTREAM, "report", months.path)
        _check_whole(months, steps)
        per_day_s.append(done.cpu_s / days)
        peak_mb, page_mb = done.peak_mb(), page.stat().st_size / 1e6
        growth = per_day_s[-1] / min(per_day_s)
        met = peak_mb < _MOST_MEMORY_MB and page_mb < _MOST_PAGE_MB and growth <= _MOST_GROWTH
        rows.append(
            [
                *(label, days, f"{steps * days:,}", f"{len(folder.recordings()):,}"),
                *(f"{done.cpu_s:.0f} s", f"{done.cpu_s / baseline.cpu_s:.1f}", f"{per_day_s[-1]:.2f} s"),
                *(f"{peak_mb:.0f} MB", f"{baseline.peak_mb():,.0f} MB", f"{page_mb:.1f} MB"),
                verdict("all three", met),
            ]
        )
    kept = page.rename(bench.folder() / page.name)
    shutil.rmtree(months.path)
    return rows, kept


def report(bench: Bench) -> str:
    try:
        program("chromium", "chromium-browser", "google-chrome")
    except (pytest.skip.Exception, pytest.fail.Exception):
        raise Unavailable("needs Chromium") from None
    day, pages = active_day(bench.quick), {"A minute": _report_of_a_minute(bench)}
    of_run, pages["The largest of `run`"] = _measure(bench, "`run`", received(bench, day), 2 / 3)
    of_file, pages["The largest of `analyze`"] = _measure(bench, "`analyze`", analysed(bench, day), 1)
    sizes = ["Folder", "Days", "Steps", "Recordings", "CPU", "÷ baseline", "Per day", "Peak", "Baseline's"]
    return section(
        f"One simulated day at the lower back ({RATE_HZ} Hz), with a further walk of {EXTRA_WALK_S // 60} "
        "minutes, goes through `run` in messages of 1 s, and through `analyze --out`. Each folder's events "
        "and recordings are then repeated on later dates. That of `run` has lost the oldest third of its "
        "recordings, as to retention. `kinestream report` is measured from its start to its exit, with all "
        "tables. The baseline only reads `events.jsonl` and keeps the final events in memory.",
        f"The targets are a peak under {_MOST_MEMORY_MB} MB, a page under {_MOST_PAGE_MB} MB, and a time per "
        f"day of at most {_MOST_GROWTH} times that of any smaller folder.",
        table([*sizes, "Page", "Targets"], [*of_run, *of_file]),
        "In headless Chromium, *loading* lasts until the first figure is drawn, and the *longest task* is "
        f"the longest time for which the page does not answer. Each is the least of {_LOADS} loads in "
        "turns. The baseline is the report of a simulated minute, which is nearly all plotly.js.",
        table(["Report", "Loading", "Longest task", "÷ baseline", "Target"], _in_the_browser(pages)),
    )
