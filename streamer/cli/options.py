"""Flags that several commands share."""

import math
from typing import Annotated

from typer import BadParameter, Option

Subject = Annotated[str | None, Option("--subject", metavar="NAME", help="The subject's name.")]
Json = Annotated[
    bool, Option("--json", help="JSON on stdout. Events are JSON Lines anyway unless stdout is a terminal.")
]
Web = Annotated[
    int | None,
    Option(
        "--web",
        metavar="[PORT]",
        min=0,
        max=65535,
        help="Serve the dashboard, /healthz and /metrics (port 8750).",
    ),
]


def parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text.rstrip("xX"))
    except ValueError:
        speed = 0.0
    if not speed > 0:
        raise BadParameter(f"{text!r} is neither a number above 0 nor max", param_hint="--speed")
    return speed


def require_lsl() -> None:
    """Stop at once on a machine that lacks liblsl, before a broker is started or a long file is read."""
    from streamer.transports.lsl.library import load_pylsl

    load_pylsl()
