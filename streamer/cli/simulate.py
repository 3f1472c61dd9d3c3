"""`kinestream simulate`: a test recording, and its ground truth beside it."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_TRUTH_VERSION = 1


def command(
    out: Annotated[Path, Argument(metavar="OUT", help="A new .h5 (APDM), .csv or .csv.gz file.")],
    acts: Annotated[
        list[str] | None,
        Option(
            "--act",
            metavar="ACT[:VALUES]",
            help="sit, stand, drink, walk, run, tug or mark, as in walk:30 or tug:5,speed_m_s=0.6. "
            "Repeatable. Default: the demo's script.",
        ),
    ] = None,
    seconds: Annotated[
        float | None, Option(metavar="N", help="Repeat the acts for this long. Default: do them once.")
    ] = None,
    sensors: Annotated[
        str | None,
        Option(
            metavar="LOCATIONS",
            help="Comma-separated, as in left_shank,lumbar, or 'suit' for all. "
            "Default: right wrist and thigh, both shanks, lumbar.",
        ),
    ] = None,
    rate: Annotated[float, Option(metavar="HZ", help="Sample rate of the motion sensors.")] = 100.0,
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

    from replay.export import new_file, write_recording
    from replay.simulator import DEMO, SUIT, simulate
    from replay.simulator.body import HEIGHT_M
    from replay.simulator.imu import DEMO_SENSORS
    from replay.simulator.script import parse_act

    names = DEMO_SENSORS if sensors is None else [name.strip() for name in sensors.split(",") if name.strip()]
    simulation = simulate(
        [parse_act(act) for act in acts] if acts else DEMO,
        seconds=seconds,
        seed=seed,
        sensors=SUIT if names == ["suit"] else names,
        rate_hz=rate,
        quat=quat,
        random_mounting=random_mounting,
        emg=emg,
    )
    truth = out.parent / (re.sub(r"(?i)\.(h5|csv|csv\.gz)$", "", out.name) + ".truth.json")
    with new_file(truth) as draft:
        told = {"v": _TRUTH_VERSION, **msgspec.to_builtins(simulation.truth)}
        draft.write_bytes(msgspec.json.encode(told) + b"\n")
        write_recording(simulation.recording, out)
    print(out, truth, sep="\n")
    if any(name.startswith("lumbar_") for name in simulation.recording.channels):
        logging.getLogger(__name__).info("for speed from the lower back, analyse with --height %g", HEIGHT_M)
