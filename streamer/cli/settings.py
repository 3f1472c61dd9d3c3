"""From flags to settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamer.settings.loading import Settings


def from_flags(
    *,
    config: Path | None = None,
    overrides: list[str] | None = None,
    analysis: str | None = None,
    windows: str | None = None,
    given: list[str] | None = None,
    duration: float | None = None,
    sensor_map: list[str] | None = None,
    rate: float | None = None,
    units: list[str] | None = None,
) -> "Settings":
    """A flag overrules `--set`, which overrules the config file."""
    from replay.errors import InputError
    from streamer.settings.loading import from_tables, merged, read_tables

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
        "map": pairs("--map", sensor_map),
        "files": {"rate_hz": rate, "units": pairs("--units", units) or None},
    }
    for section in ("windows", "files"):
        flags[section] = {key: value for key, value in flags[section].items() if value is not None}
    return from_tables(merged(tables, {key: value for key, value in flags.items() if value}))
