"""The settings that are stored with a recording, so that it gives the same events again."""

import contextlib
import dataclasses
import importlib.util
import json
import logging
import re
import sys
from collections.abc import Mapping
from importlib.machinery import SourceFileLoader
from typing import Any

import msgspec

from replay.errors import InputError
from streamer.analyses import registry
from streamer.settings.loading import SECTIONS, Settings, from_tables, merged
from streamer.settings.personal import ABOUT_PEOPLE, given_over, to_store

log = logging.getLogger(__name__)

_UNSTORED: dict[str, Any] = {"id_version": 1}  # what applied before the setting existed


def deciding(settings: Settings) -> dict[str, Any]:
    """Every setting that bears on the events and is not about a person, with defaults, in JSON's types."""
    tables: dict[str, Any] = {"windows": settings.windows, "clock": settings.clock}
    tables |= {analysis.name: analysis.settings for analysis in settings.analyses}
    # By `asdict`, because msgspec would leave out the defaults of a section that it has filled.
    whole = {name: dataclasses.asdict(table) for name, table in tables.items()}
    return msgspec.json.decode(
        msgspec.json.encode({"analysis": settings.analysis, "id_version": settings.id_version, **whole})
    )


def of_recording(settings: Settings) -> dict[str, Any]:
    """What is stored with a recording. `settings` are its subject's own, from `for_subject`."""
    return deciding(settings) | to_store(settings)


def on_top_of(stored: Mapping[str, Any], settings: Settings | None = None) -> Settings:
    """The settings a recording was stored with, changed by those that the user gave.

    A stored "module:function" is left out, because opening a file must never run code that the file names.
    With `settings`, a warning says so unless the user has set it anew.
    """
    installed, given = registry.names(), settings._given if settings else {}
    base = _completed({name: table for name, table in stored.items() if name in (*SECTIONS, *installed)})
    base["analysis"] = [name for name in stored.get("analysis", ()) if name in installed]
    for name in installed:
        if isinstance(base.get(name), Mapping):
            base[name], left_out = _without_code(base[name], registry.load(name).code_settings)
            for key in left_out:
                if settings and key not in given.get(name, ()):
                    log.warning(
                        "the stored %s.%s names code, so it is left out; give it with --set", name, key
                    )
    if "windows" in stored and {"mode", "given"} & set(given.get("windows", ())):
        base["windows"] = {**stored["windows"], "mode": "auto", "given": [], "duration_s": None}
    tables = {name: table for name, table in merged(base, given).items() if name not in ABOUT_PEOPLE}
    return dataclasses.replace(
        from_tables(tables),
        person=given_over(stored, settings),
        _participant_table=settings._participant_table if settings else None,
    )


def _completed(stored: Mapping[str, Any]) -> dict[str, Any]:
    """With what applied to the recording in place of the settings that did not exist yet."""
    tables = _UNSTORED | dict(stored)
    for name in registry.names():
        if isinstance(tables.get(name), Mapping):
            with contextlib.suppress(InputError):  # a broken plug-in is reported where it is needed
                tables[name] = {**registry.load(name).unstored, **tables[name]}
    return tables


def _without_code(
    table: Mapping[str, Any], declared: tuple[str, ...] | None
) -> tuple[dict[str, Any], list[str]]:
    """An analysis' table without the values that name code, and the keys that lost any."""

    def names_code(value: Any) -> bool:
        if not isinstance(value, str) or ":" not in value:
            return False
        return declared is not None or _could_be_loaded(value)

    def cleaned(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: cleaned(item) for key, item in value.items() if not names_code(item)}
        return [cleaned(item) for item in value if not names_code(item)] if isinstance(value, list) else value

    harmless = {key: value for key, value in table.items() if declared is not None and key not in declared}
    kept = cleaned(table) | harmless
    return kept, [key for key in table if key not in kept or kept[key] != table[key]]


def _could_be_loaded(text: str) -> bool:
    """Whether it may be a function of a script or an installed module, as far as shows without importing."""
    found = re.fullmatch(r"(.*\.py|\w[\w.]*)\s*:\s*([^\W\d]\w*)[\w.]*", text.strip())
    if not found:
        return False
    module, name = found.groups()
    top, dotted, _ = module.partition(".")
    if module.endswith(".py") or top in sys.modules:
        return bool(dotted) or hasattr(sys.modules[top], name)
    spec = importlib.util.find_spec(top)
    if spec is None or dotted or not isinstance(spec.loader, SourceFileLoader):
        return spec is not None
    return bool(re.search(rf"\b{name}\b|import \*|__getattr__", spec.loader.get_source(top) or ""))


def resumed(subject: str, stored: str | bytes, current: Settings, trusted: bool) -> tuple[Settings, bool]:
    """The settings to replay an interrupted recording with, and whether it can go on under them.

    `stored` is their JSON, and `current` are the subject's own. Only what the processor wrote to its own disk
    is `trusted` to name code.
    A recording keeps its `id_version` whatever else happens, or its events would come again under new ids.
    """
    tables = _completed(json.loads(stored))
    if tables["id_version"] != current.id_version:
        current = dataclasses.replace(current, id_version=tables["id_version"])
    if tables == of_recording(current):
        return current, True
    try:
        old = from_tables(tables) if trusted else on_top_of(tables)
    except InputError as error:
        log.warning("%s: the old settings no longer work (%s); the new ones apply", subject, error)
        return current, False
    if tables | {"person": None} == deciding(current) | {"person": None}:
        what = "the facts about this person have changed"
    else:
        what = "the settings have changed, or their defaults"
    log.warning("%s: %s; open windows close under the old ones", subject, what)
    return dataclasses.replace(old, limits=current.limits), False
