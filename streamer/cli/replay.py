"""`kinestream replay`: play recordings as if they were live."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from streamer.cli import options
from streamer.cli.settings import FILE_FLAGS, LoadSettings, with_settings


@with_settings(*FILE_FLAGS)
def command(
    load_settings: LoadSettings,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="One subject each, unless --subject is given.")
    ],
    to: Annotated[str, Option("--to", metavar="mqtt://HOST:PORT|lsl", help="Where to send.")],
    speed: Annotated[str, Option("--speed", metavar="X|max", help="Times real time.")] = "1",
    loop: Annotated[bool, Option("--loop", help="Repeat until Ctrl-C, with time going on.")] = False,
    subject: options.Subject = None,
    jitter: Annotated[float, Option(metavar="S", help="Send each chunk up to S seconds late.")] = 0.0,
    drop: Annotated[float, Option(metavar="SHARE", help="Leave out this share of chunks, 0 to 1.")] = 0.0,
    reorder: Annotated[float, Option(metavar="SHARE", help="Swap this share of chunks with the next.")] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same faults.")] = 0,
) -> None:
    """Play recordings to an MQTT broker or as LSL streams."""
    times_real = options.parse_speed(speed)
    if to.lower() != "lsl" and "://" not in to:
        raise BadParameter("write lsl or mqtt://HOST:PORT", param_hint="--to")
    if to.lower() == "lsl":
        options.require_lsl()

    from replay.timing.faults import Faults
    from streamer.offline.replaying import open_all, play_all

    faults = Faults(jitter, drop, reorder, seed)
    settings = load_settings()
    play_all(open_all(files, subject, settings), to, settings, times_real, loop, faults)
