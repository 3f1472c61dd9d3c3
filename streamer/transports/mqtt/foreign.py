"""The wording for a payload that cannot be read: what arrived, and how to describe such a sender."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from replay.errors import InputError
from streamer.core.limits import Limits
from streamer.transports.mqtt import parsing

OURS = "kinestream"  # in place of a preset, for our own format

_EXCERPT = 48
_SHOWN_BYTES = 12
_LOOKED_AT = 4096
_LONGEST_VECTOR = 4  # a longer list of numbers is a series, not the axes of one sample
_COMPRESSED = {b"\x1f\x8b\x08": "gzip", b"\x28\xb5\x2f\xfd": "Zstandard", b"PK\x03\x04": "zip"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_APPS = {
    "sensor_logger": ("Sensor Logger", {"payload", "deviceId"}),
    "sensorspot": ("SensorSpot", {"type", "values", "timestamp"}),
    "ruuvi": ("a Ruuvi Gateway", {"gw_mac", "data"}),
}
_BY_NUMBER = 'acc = ["0", "1", "2"]'
_OUR_FORMAT = "Kinestream's own format, with channels and samples"


class PayloadKind(NamedTuple):
    """What a payload is. `advice` says what its `preset` needs or, if there is none, what to send."""

    name: str
    preset: str | None
    advice: str
    readable: bool = True


def identify(payload: bytes, limits: Limits) -> PayloadKind:
    """What a payload seems to be."""
    for magic, name in _COMPRESSED.items():
        if payload.startswith(magic):
            return PayloadKind(f"{name}-compressed data", None, "send it uncompressed", readable=False)
    text = parsing.as_text(payload[:_LOOKED_AT], whole=len(payload) <= _LOOKED_AT)
    if text is None:
        return _identify_binary(payload, limits)
    if text.startswith(("{", "[")):
        try:
            return _identify_json(parsing.parse_json(payload, object, limits))
        except InputError:
            advice = "check its quotes and brackets, and that the sender's buffer does not cut it short"
            return PayloadKind("malformed JSON", None, advice)
    lines = text.splitlines() or [""]
    fields = parsing.split_fields(lines[-1] if len(lines) <= 2 else lines[1])
    numbers = sum(bool(_NUMBER.fullmatch(field[:_EXCERPT])) for field in fields)
    if numbers == len(fields) == len(lines) == 1:
        advice = 'the topic level of each axis, as in acc = ["accel_x", "accel_y", "accel_z"]'
        return PayloadKind("a bare number", "esphome", advice)
    if 2 * numbers > len(fields):
        kind = f"{'a line' if len(lines) == 1 else 'lines'} of CSV text with {len(fields)} columns"
        return PayloadKind(kind, "csv", f"the columns, counted from 0, as in {_BY_NUMBER}")
    return PayloadKind(
        "text that is neither JSON nor numbers", None, "send JSON, lines of CSV or packed numbers"
    )


def explain(payload: bytes, kind: PayloadKind, cause: str, senders: Collection[tuple[str, str]]) -> str:
    """One line for the user. `senders` has the name and preset of those that are set for the topic."""
    if kind.readable:
        shown = (
            "'" + parsing.shorten(payload[: 4 * _EXCERPT].decode(errors="replace").strip(), _EXCERPT) + "'"
        )
    else:
        shown = payload[:_SHOWN_BYTES].hex(" ") + ("…" if len(payload) > _SHOWN_BYTES else "")
    got = f"got {kind.name} ({len(payload)} bytes: {shown})"
    if kind.preset is None:
        return f"{got}; {kind.advice}"
    if kind.preset in (preset for _, preset in senders) or (kind.preset == OURS and not senders):
        return f"{got}, but {cause}"
    if kind.preset == OURS:
        return (
            f"{got}; publish it on kinestream/<subject>/samples/<stream>, with no sender set for that topic"
        )
    wanted = f'preset = "{kind.preset}"' + (f" and {kind.advice}" if kind.advice else "")
    for name, preset in senders:
        return (
            f'{got}, which preset "{preset}" does not read. In [senders.{name}], set {wanted} (docs/mqtt.md)'
        )
    return f"{got}. Describe this sender under [senders.NAME], with its topic, {wanted} (docs/mqtt.md)"


def _identify_binary(payload: bytes, limits: Limits) -> PayloadKind:
    if payload[0] in parsing.MESSAGEPACK_MAPS:
        try:
            keys = parsing.parse_messagepack(payload, dict[str, Any], limits).keys()
        except InputError:
            keys = {}.keys()
            if b"\xa7samples" in payload[:_LOOKED_AT] or b"\xa8channels" in payload[:_LOOKED_AT]:
                advice = "check that the sender's buffer does not cut it short"
                return PayloadKind("malformed MessagePack", None, advice, readable=False)
        if "channels" in keys:
            return PayloadKind("MessagePack with channels", OURS, "", readable=False)
        if keys:
            return PayloadKind(
                "MessagePack of another shape", None, f"send JSON, or {_OUR_FORMAT}", readable=False
            )
    advice = f'a row\'s layout and fields, as in row_format = "<6h" (six int16) and {_BY_NUMBER}'
    return PayloadKind("binary data, perhaps packed numbers", "packed", advice, readable=False)


def _identify_json(parsed: Any) -> PayloadKind:
    if isinstance(parsed, list):
        if parsed and isinstance(parsed[0], dict):
            return PayloadKind("a JSON list of objects", "json", _by_key(parsed[0]))
        return PayloadKind("a JSON list", "json", f"the positions, counted from 0, as in {_BY_NUMBER}")
    if "channels" in parsed:
        return PayloadKind("JSON with channels", OURS, "")
    for preset, (app, keys) in _APPS.items():
        if keys <= parsed.keys():
            return PayloadKind(f"a message of {app}", preset, "")
    lists = {key: value for key, value in parsed.items() if isinstance(value, list) and value}
    for key, rows in lists.items():
        if isinstance(rows[0], dict | list):
            where = _by_key(rows[0]) if isinstance(rows[0], dict) else f"the positions, as in {_BY_NUMBER}"
            advice = f'rows = "{parsing.shorten(key, 20)}" and {where}'
            return PayloadKind("a JSON object with a list of samples but no channels", "json", advice)
    if sum(len(values) > _LONGEST_VECTOR for values in lists.values()) > 1:
        return PayloadKind(
            "a JSON object with a list per axis", None, f"send an object per sample, or {_OUR_FORMAT}"
        )
    return PayloadKind("a JSON object", "json", _by_key(parsed))


def _by_key(record: dict[str, Any]) -> str:
    keys = parsing.shorten(", ".join(record), 60) or "none"
    return f'the keys of x, y and z, as in acc = ["ax", "ay", "az"]; its keys are {keys}'
