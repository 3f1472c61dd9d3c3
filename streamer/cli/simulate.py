"""`kinestream simulate`: a test recording, and its ground truth beside it."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from replay.recording import Recording

_TRUTH_VERSION = 1
_LONG_S = 3600.0  # a shorter recording is written before a progress bar could be read


def command(
    out: Annotated[Path, Argument(metavar="OUT", help="A new .h5 (APDM), .csv or .csv.gz file.")],
    acts: Annotated[
        list[str] | None,
        Option(
            "--act",
            metavar="ACT[:VALUES]",
            help="sit, stand, drink, walk, run, tug, chairstand or mark, as in walk:30 or "
            "tug:5,speed_m_s=0.6. Repeatable. Default: the demo's script.",
        ),
    ] = None,
    seconds: Annotated[
        float | None, Option(metavar="N", help="Repeat the acts for this long. Default: do them once.")
    ] = None,
    days: Annotated[
        int | None, Option(metavar="N", help="In place of acts: this many days of an old person at home.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="The first of the --days. Default: 2025-03-03.")
    ] = None,
    timezone: Annotated[
        str | None,
        Option(metavar="ZONE", help="Where the --days are lived, as in Europe/Rome. Default: UTC."),
    ] = None,
    sensors: Annotated[
        str | None,
        Option(
            metavar="LOCATIONS",
            help="Comma-separated, as in left_shank,lumbar, or 'suit' for all. "
            "Default: right wrist and thigh, both shanks, lumbar; with --days, lumbar.",
        ),
    ] = None,
    rate: Annotated[
        float | None,
        Option(metavar="HZ", help="Sample rate of the motion sensors. Default: 100; with --days, 25."),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Another seed gives another recording.")] = 0,
    quat: Annotated[bool, Option("--quat", help="Add each sensor's orientation.")] = False,
    random_mounting: Annotated[
        bool, Option("--random-mounting", help="Strap each sensor on at a random angle.")
    ] = False,
    emg: Annotated[bool, Option("--emg", help="Add EMG of four leg muscles a side (CSV only).")] = False,
) -> None:
    """Write a simulated recording, and its ground truth."""
    import logging

    import msgspec

    from replay.errors import InputError
    from replay.export import export, new_file
    from replay.simulator import DEMO, SUIT, simulate, simulate_days
    from replay.simulator.script import parse_act

    if days is None and (start is not None or timezone is not None):
        raise InputError("--start and --timezone go with --days")
    if days is not None and (acts or seconds is not None or emg):
        raise InputError("--days does not go with --act, --seconds or --emg")
    names = None if sensors is None else [name.strip() for name in sensors.split(",") if name.strip()]
    flags = {
        "sensors": SUIT if names == ["suit"] else names,
        "rate_hz": rate,
        "start": start,
        "timezone": timezone,
    }
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    given |= {"seed": seed, "quat": quat, "random_mounting": random_mounting}
    if days is None:
        simulation = simulate(
            [parse_act(act) for act in acts] if acts else DEMO, seconds=seconds, emg=emg, **given
        )
    else:
        simulation = simulate_days(days, **given)

    truth = out.parent / (re.sub(r"(?i)\.(h5|csv|csv\.gz)$", "", out.name) + ".truth.json")
    with new_file(truth) as draft:
        facts = {name: value for name, value in vars(simulation.truth).items() if value is not None}
        draft.write_bytes(msgspec.json.encode({"v": _TRUTH_VERSION, **facts}) + b"\n")
        with _with_progress(simulation.recording, out.name) as recording:
            export(recording, out, float32=days is not None)
    print(out, truth, sep="\n")
    log, height = logging.getLogger(__name__), f"--height {simulation.truth.height_m:g}"
    if days is not None:
        zone = [] if timezone is None else ["--set", f"day.timezone={timezone}"]
        quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
        arguments = quoted([str(out), *height.split(), *zone, "--report"])
        log.info("for the report, run: kinestream analyze %s", arguments)
    elif any(name.startswith("lumbar_") for name in simulation.recording.channels):
        log.info("for speed from the lower back, analyse with %s", height)


@contextmanager
def _with_progress(recording: "Recording", name: str) -> Iterator["Recording"]:
    """The same recording, which moves a bar as it is read."""
    from dataclasses import replace

    from replay.items import Chunk, Item
    from streamer.views.terminal.progress import progress_bars

    with progress_bars(recording.end - recording.start >= _LONG_S) as new_bar:
        bar = new_bar(name, sum(stream.samples for stream in recording.streams))

        def read(chunk_s: float) -> Iterator[Item]:
            done = 0
            for item in recording.items(chunk_s):
                if isinstance(item, Chunk):
                    bar(done := done + len(item.samples))
                yield item

        yield replace(recording, _read=read)
