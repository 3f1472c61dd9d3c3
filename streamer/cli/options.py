"""Flags that several commands share."""

import math
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

# Not from the registry, which would import NumPy before --help could be shown.
_INSTALLED = sorted(entry_points(group="kinestream.analyses").names)

Analyses = Annotated[
    str | None,
    Option(
        "--analysis",
        metavar="NAMES",
        help=f"Comma-separated: {', '.join(_INSTALLED)}. Default: all that the sensors allow.",
    ),
]
Windows = Annotated[
    str | None,
    Option("--windows", metavar="auto|whole|markers", help="What opens and closes windows. Default: auto."),
]
GivenWindows = Annotated[
    list[str] | None,
    Option(
        "--window",
        metavar="START[:END]",
        help="A window by hand, in seconds from the first sample or @N for the Nth marker. Repeatable.",
    ),
]
WindowDuration = Annotated[
    float | None,
    Option(
        "--window-duration",
        metavar="S",
        help="Length of a window that has only a start (default 60); makes start markers alone enough.",
    ),
]
Config = Annotated[Path | None, Option("--config", metavar="FILE.toml", help="Read settings from a file.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="SECTION.KEY=VALUE", help="Change a setting. Repeatable.")
]
SensorMap = Annotated[
    list[str] | None,
    Option("--map", metavar="NAME=LOCATION", help="Say where a sensor is worn: 'XI-0042=left_shank'."),
]
Subject = Annotated[str | None, Option("--subject", metavar="NAME", help="The subject's name.")]
Json = Annotated[
    bool, Option("--json", help="JSON on stdout. Events are JSON Lines anyway unless stdout is a terminal.")
]
Rate = Annotated[
    float | None, Option("--rate", metavar="HZ", help="Sample rate of a file that has no time column.")
]
Units = Annotated[
    list[str] | None,
    Option("--units", metavar="KIND=UNIT", help="Units that a file does not name: acc=g,gyr=deg/s,time=ms."),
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
