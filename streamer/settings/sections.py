"""Turning a table of a config file, or the text of `--set`, into a section's dataclass."""

import contextlib
import dataclasses
import difflib
import re
import tomllib
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeVar

import msgspec

from replay.errors import InputError

T = TypeVar("T")


class Typed(str):
    """A value from the command line: the setting's type says how to read it."""


def build(kind: type[T], table: Any, path: str) -> T:
    """Fill a dataclass. An error names the setting, and suggests one if it is unknown."""
    try:
        return msgspec.convert(_prepare(kind, table, path), kind, strict=False)
    except msgspec.ValidationError as error:
        cause, _, where = str(error).partition(" - at `$")
        cause = cause.replace("`", "").replace("Expected", "expected")
        raise InputError(f"setting {path}{where.rstrip('`')}: {cause}") from None


def unknown(what: str, name: str, known: Iterable[str], path: str = "") -> InputError:
    known = list(known)
    close = difflib.get_close_matches(name.lower(), known, 1, 0.5)
    hint = f"did you mean {path}{close[0]}?" if close else f"choose from {', '.join(known) or 'nothing'}"
    return InputError(f"unknown {what} {path + name!r}; {hint}")


def _prepare(kind: Any, value: Any, path: str) -> Any:
    options = typing.get_args(kind) if typing.get_origin(kind) in (types.UnionType, typing.Union) else (kind,)
    if value is None or (
        isinstance(value, str) and type(None) in options and value.lower() in ("none", "null")
    ):
        return None
    kind, origin = options[0], typing.get_origin(options[0])
    if isinstance(value, Typed):
        value = _read(value, kind, origin, as_text=kind is str and len(options) <= 2)
    if dataclasses.is_dataclass(kind) and isinstance(value, Mapping):
        hints = typing.get_type_hints(kind)
        fields = [field.name for field in dataclasses.fields(kind)]
        if strange := [key for key in value if key not in fields]:
            raise unknown("setting", strange[0], fields, f"{path}.")
        return {key: _prepare(hints[key], item, f"{path}.{key}") for key, item in value.items()}
    if origin is dict and isinstance(value, Mapping):
        return {key: _prepare(typing.get_args(kind)[1], item, f"{path}.{key}") for key, item in value.items()}
    if origin is Literal and len(options) == 1 and value not in (allowed := typing.get_args(kind)):
        raise InputError(f"setting {path}: {value!r} is not one of {', '.join(map(str, allowed))}")
    if origin is tuple and isinstance(value, str):
        return [part.strip() for part in value.split(",")] if value.strip() else []
    return value


def _read(text: str, kind: Any, origin: Any, as_text: bool) -> Any:
    quoted = re.fullmatch(r"""(["']).*\1""", text)
    if text.lower() in ("true", "false") and not as_text:
        return text.lower() == "true"
    if quoted or not (as_text or (origin is tuple and not text.startswith("["))):
        with contextlib.suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
    return str(text)
