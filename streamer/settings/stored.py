"""The settings that are stored with a recording, so that it gives the same events again."""

import dataclasses
import json
import logging
from collections.abc import Mapping
from typing import Any

import msgspec

from replay.errors import InputError
from streamer.analyses import registry
from streamer.settings.loading import SECTIONS, Settings, from_tables, merged

log = logging.getLogger(__name__)


def deciding(settings: Settings) -> dict[str, Any]:
    """Every setting that bears on the events, defaults included, in JSON's types."""
    tables = {name: getattr(settings, name) for name in ("analysis", "windows", "clock")}
    tables |= {analysis.name: analysis.settings for analysis in settings.analyses}
    # By `asdict`, because msgspec would leave out the defaults of a section that it has filled.
    whole = {
        name: table if name == "analysis" else dataclasses.asdict(table) for name, table in tables.items()
    }
    return msgspec.json.decode(msgspec.json.encode(whole))


def on_top_of(stored: Mapping[str, Any], settings: Settings | None = None) -> Settings:
    """The settings a recording was stored with, changed by those that the user gave.

    A stored "module:function" is left out, because opening a file must never run code that the file names.
    """
    installed, given = registry.names(), settings._given if settings else {}
    base = {name: _without_code(table) for name, table in stored.items() if name in (*SECTIONS, *installed)}
    base["analysis"] = [name for name in stored.get("analysis", ()) if name in installed]
    if "windows" in stored:
        base["windows"] = dict(stored["windows"])
        if {"mode", "given"} & set(given.get("windows", ())):
            base["windows"] |= {"mode": "auto", "given": [], "duration_s": None}
    return from_tables(merged(base, given))


def _without_code(table: Any) -> Any:
    def names_code(value: Any) -> bool:
        return isinstance(value, str) and ":" in value

    if isinstance(table, Mapping):
        return {key: _without_code(value) for key, value in table.items() if not names_code(value)}
    return (
        [_without_code(value) for value in table if not names_code(value)]
        if isinstance(table, list)
        else table
    )


def resumed(subject: str, stored: str | bytes, current: Settings, trusted: bool) -> tuple[Settings, bool]:
    """The settings to replay an interrupted recording with, and whether it can go on under them.

    `stored` is their JSON. Only what the processor wrote to its own disk is `trusted` to name code.
    """
    tables = json.loads(stored)
    if tables == deciding(current):
        return current, True
    try:
        old = from_tables(tables) if trusted else on_top_of(tables)
    except InputError as error:
        log.warning("%s: the old settings no longer work (%s); the new ones apply", subject, error)
        return current, False
    log.warning("%s: the settings have changed; its open windows close under the old ones", subject)
    return dataclasses.replace(old, limits=current.limits), False
