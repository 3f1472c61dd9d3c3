"""All settings: the defaults, then a config file, then `--set`."""

import dataclasses
import functools
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from replay.errors import InputError
from replay.options import ReadOptions
from replay.text_files import open_text
from replay.timing.zones import iana_name
from streamer.analyses import registry
from streamer.core.analysis import Analysis
from streamer.core.limits import Limits
from streamer.core.person import Person
from streamer.core.settings import ClockSettings, WindowSettings
from streamer.settings.lsl import LslSettings
from streamer.settings.mqtt import MqttSettings, SenderSettings
from streamer.settings.participants import ParticipantTable
from streamer.settings.sections import Typed, build, unknown
from streamer.settings.storage import StorageSettings
from streamer.settings.web import WebSettings

SECTIONS: dict[str, Any] = {
    "analysis": tuple[str, ...],
    "id_version": Literal[1, 2],
    "person": Person,
    "participants": str | None,
    "windows": WindowSettings,
    "clock": ClockSettings,
    "limits": Limits,
    "storage": StorageSettings,
    "map": dict[str, str],
    "files": ReadOptions,
    "mqtt": MqttSettings,
    "senders": dict[str, SenderSettings],
    "lsl": LslSettings,
    "web": WebSettings,
}
_WITHOUT_KEYS = ("analysis", "id_version", "participants")


@dataclass(frozen=True)
class Settings:
    """Made by `load_settings`. Each section is an attribute; an analysis' own section is `of(name)`."""

    analysis: tuple[str, ...] = ()
    windows: WindowSettings = field(default_factory=WindowSettings)
    clock: ClockSettings = field(default_factory=ClockSettings)
    limits: Limits = field(default_factory=Limits)
    storage: StorageSettings = field(default_factory=StorageSettings)
    map: dict[str, str] = field(default_factory=dict)
    files: ReadOptions = field(default_factory=ReadOptions)
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    senders: dict[str, SenderSettings] = field(default_factory=dict)
    lsl: LslSettings = field(default_factory=LslSettings)
    web: WebSettings = field(default_factory=WebSettings)
    id_version: int = 2
    _methods: dict[str, Any] = field(default_factory=dict, repr=False)
    _given: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    person: Person = field(default=Person(), kw_only=True)
    participants: str | None = field(default=None, kw_only=True)
    _participant_table: ParticipantTable | None = field(default=None, repr=False, compare=False, kw_only=True)

    def of(self, analysis: str) -> Any:
        """The settings of one analysis."""
        return self._methods.get(analysis) or registry.load(analysis).settings_type()

    @functools.cached_property
    def analyses(self) -> tuple[Analysis, ...]:
        """The analyses to run, each after those it needs. Asking for them imports them."""
        return tuple(kind(self.of(kind.name)) for kind in registry.in_order(self.analysis))


def load_settings(config: str | Path | None = None, overrides: Iterable[str] = ()) -> Settings:
    """Settings from a TOML file and from "section.key=value" texts. Raises InputError for a bad one."""
    return from_user(read_tables(config, [overrides] if isinstance(overrides, str) else overrides))


def from_user(tables: Mapping[str, Any]) -> Settings:
    """Settings that a user has just given. Unlike stored ones, these may have a file read: `participants`."""
    settings = from_tables(tables)
    person = settings.person
    if person.timezone is not None:
        try:
            person = dataclasses.replace(person, timezone=iana_name(person.timezone))
        except ValueError as error:
            raise InputError(f"setting person: {error}") from None
    table = ParticipantTable(Path(settings.participants).expanduser()) if settings.participants else None
    return dataclasses.replace(settings, person=person, _participant_table=table)


def with_live_defaults(settings: Settings) -> Settings:
    """With what each analysis takes from the machine that `run` is on, where the user has said nothing."""
    methods = dict(settings._methods)
    for analysis in settings.analyses:
        given = settings._given.get(analysis.name, ())
        if defaults := {key: value for key, value in analysis.live_defaults().items() if key not in given}:
            methods[analysis.name] = dataclasses.replace(analysis.settings, **defaults)
    return dataclasses.replace(settings, _methods=methods)


def read_tables(config: str | Path | None, overrides: Iterable[str]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    if config is not None:
        try:
            with open_text(config) as file:
                tables = tomllib.loads(file.read())
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{config} is not valid TOML: {error}") from None
        except OSError as error:
            raise InputError(f"{config}: {error.strerror}") from None
    for text in overrides:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes section.key=value, not {text!r}")
        change: Any = Typed(value.strip())
        for part in reversed(key.strip().split(".")):
            change = {part: change}
        tables = merged(tables, change)
    return tables


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def from_tables(tables: Mapping[str, Any]) -> Settings:
    sections, methods = {}, {}
    for name, table in tables.items():
        if name in SECTIONS:
            sections[name] = build(SECTIONS[name], table, name)
        elif name in registry.names():
            methods[name] = build(registry.load(name).settings_type, table, name)
        else:
            raise _unknown_section(name, table)
    for name in sections.get("analysis", ()):
        if name not in registry.names():
            raise unknown("analysis", name, registry.names())
    settings = Settings(**sections, _methods=methods, _given=dict(tables))
    files = dataclasses.replace(
        settings.files,
        map={**settings.map, **settings.files.map},
        streams={**settings.lsl.streams, **settings.files.streams},
    )
    return dataclasses.replace(settings, files=files)


def _unknown_section(name: str, table: Any) -> InputError:
    known = [*SECTIONS, *registry.names()]
    if not isinstance(table, Mapping) or len(table) != 1:
        return unknown("setting", name, known)
    key = next(iter(table))
    return unknown(
        "setting",
        f"{name}.{key}",
        [f"{section}.{key}" for section in known if section not in _WITHOUT_KEYS],
    )
