"""The flags that become settings, which several commands share."""

import functools
import inspect
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Option

if TYPE_CHECKING:
    from streamer.settings.loading import Settings

LoadSettings: TypeAlias = Callable[[], "Settings"]
_Command: TypeAlias = Callable[..., None]

ANALYSIS_FLAGS = ("analysis", "windows", "given", "duration", "sensor_map", "height", "participants")
FILE_FLAGS = ("sensor_map", "rate", "units")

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
Height = Annotated[
    str | None,
    Option(
        "--height", metavar="M", help="Body height in metres, for every subject that --participants lacks."
    ),
]
Participants = Annotated[
    Path | None,
    Option(
        "--participants",
        metavar="FILE.csv",
        help="A row per person: subject, and any of height_m, sensor_height_m and timezone.",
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
Rate = Annotated[
    float | None, Option("--rate", metavar="HZ", help="Sample rate of a file that has no time column.")
]
Units = Annotated[
    list[str] | None,
    Option("--units", metavar="KIND=UNIT", help="Units that a file does not name: acc=g,gyr=deg/s,time=ms."),
]


def with_settings(*names: str) -> Callable[[_Command], _Command]:
    """Give a command `--config`, `--set` and these flags of `from_flags`. Its first argument loads them."""
    known = inspect.signature(from_flags).parameters
    flags = [flag for name, flag in known.items() if name in (*names, "config", "overrides")]

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_flags(**values: Any) -> None:
            given = {flag.name: values.pop(flag.name) for flag in flags}
            command(functools.partial(from_flags, **given), **values)

        # Typer makes the flags of a function from its signature and annotations.
        _, *own = inspect.signature(command).parameters.values()
        with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return with_flags

    return decorate


def from_flags(
    *,
    analysis: Analyses = None,
    windows: Windows = None,
    given: GivenWindows = None,
    duration: WindowDuration = None,
    sensor_map: SensorMap = None,
    height: Height = None,
    participants: Participants = None,
    rate: Rate = None,
    units: Units = None,
    config: Config = None,
    overrides: Overrides = None,
) -> "Settings":
    """A flag overrules `--set`, which overrules the config file."""
    from replay.errors import InputError
    from streamer.settings.loading import from_user, merged, read_tables

    def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
        found = {}
        for text in texts or ():
            for pair in text.split(",") if text.count("=") > 1 else [text]:
                key, _, value = pair.rpartition("=")
                if not key.strip() or not value.strip():
                    raise InputError(f"{flag} takes NAME=VALUE, not {pair!r}")
                found[key.strip()] = value.strip()
        return found

    tables = read_tables(config, overrides or ())
    if duration is not None and not (given or windows or {"mode", "given"} & set(tables.get("windows", ()))):
        windows = "markers"
    flags: dict[str, Any] = {
        "analysis": analysis,
        "windows": {"mode": windows, "given": given or ([] if windows else None), "duration_s": duration},
        "person": None if height is None else {"height_m": _metres(height)},
        "participants": participants and str(participants),
        "map": pairs("--map", sensor_map),
        "files": {"rate_hz": rate, "units": pairs("--units", units) or None},
    }
    for section in ("windows", "files"):
        flags[section] = {key: value for key, value in flags[section].items() if value is not None}
    return from_user(merged(tables, {key: value for key, value in flags.items() if value}))


def _metres(text: str) -> float | None:
    from replay.errors import InputError
    from streamer.core.person import Person
    from streamer.settings.facts import read_fact

    try:
        return Person(height_m=read_fact("height_m", text)).height_m
    except ValueError as error:
        raise InputError(str(error).replace("height_m", "--height", 1)) from None
