"""Parsing a stranger's JSON or MessagePack within the limits, so that it costs bounded memory and time."""

import codecs
import re
from typing import Any, TypeVar

import msgspec
import numpy as np

from replay.errors import InputError
from streamer.core.limits import Limits

_T = TypeVar("_T")

# What msgspec raises for a bad payload.
PARSE_ERRORS = (msgspec.DecodeError, UnicodeDecodeError, RecursionError, OverflowError)
MESSAGEPACK_MAPS = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))
# A value takes a byte or two on the wire and up to 100 once parsed, so values are limited as well as bytes.
BYTES_PER_VALUE = 8

# Python's json module and Arduino's print write these, although JSON has no such words.
_NOT_A_NUMBER = re.compile(rb"(?<=[\[,:\s])-?(?:nan|inf(?:inity)?|ovf)(?=\s*[,\]}])", re.IGNORECASE)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_STEP = np.zeros(256, np.int8)
_DEPTH_STEP[list(b"[{")], _DEPTH_STEP[list(b"]}")] = 1, -1
_AT_PATH = re.compile(r" - at `\$\.?(.+)`$")
_MISSING_KEY = re.compile(r"missing required field `(\w+)`")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")


class MalformedPayload(InputError):
    """A payload that has not the form that its reader expects. It may well have another sender's."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"malformed payload: {cause}")
        self.cause = cause


class _Outline(msgspec.Struct):
    samples: msgspec.Raw = msgspec.Raw()


_outline = msgspec.msgpack.Decoder(_Outline).decode
_BYTE_STRINGS = (b"\xc4", b"\xc5", b"\xc6")


def parse_json(payload: bytes, shape: type[_T], limits: Limits) -> _T:
    """`payload` as a `shape`, with null for NaN and infinity, less a byte-order mark or a C string's end."""
    payload = payload.removeprefix(codecs.BOM_UTF8).rstrip(b"\0")
    containers = payload.count(b"[") + payload.count(b"{")
    if containers + payload.count(b",") > (most := limits.payload_bytes // BYTES_PER_VALUE):
        raise InputError(f"more than {most} values in one payload; limits.payload_bytes allows no more")
    if containers > limits.nesting and _json_depth(payload) > limits.nesting:
        raise _too_deep(limits)
    try:
        try:
            return msgspec.json.decode(payload, type=shape)
        except msgspec.DecodeError:
            return msgspec.json.decode(_NOT_A_NUMBER.sub(b"null", payload), type=shape)
    except PARSE_ERRORS as error:
        raise _malformed(error) from None


def is_not_a_number(payload: bytes, key: bytes) -> bool:
    """Whether the null that `parse_json` gave for `key` was written as NaN or infinity."""
    return re.search(rb'"%s"\s*:\s*-?(?i:nan|inf|ovf)' % key, payload) is not None


def check_messagepack(payload: bytes, limits: Limits) -> None:
    """Check the size without building anything: five bytes can announce a list of four billion."""
    try:
        samples = memoryview(_outline(payload).samples)
    except PARSE_ERRORS as error:
        raise _malformed(error) from None
    most = limits.payload_bytes // BYTES_PER_VALUE
    if len(payload) > most and len(payload) - len(samples) * (samples[:1] in _BYTE_STRINGS) > most:
        raise InputError(
            f"MessagePack of over {most} bytes must carry samples as bytes (limits.payload_bytes)"
        )


def parse_messagepack(payload: bytes, shape: type[_T], limits: Limits) -> _T:
    """`payload` as a `shape`."""
    check_messagepack(payload, limits)
    try:
        level: list[Any] = [msgspec.msgpack.decode(payload)]
        for _ in range(limits.nesting):
            inner = (value for outer in level for value in (outer.values() if type(outer) is dict else outer))
            if not (level := [value for value in inner if type(value) in (dict, list)]):
                return msgspec.msgpack.decode(payload, type=shape)
    except (*PARSE_ERRORS, TypeError) as error:  # TypeError: a map as a key
        raise _malformed(error) from None
    raise _too_deep(limits)


def as_text(payload: bytes, whole: bool = True) -> str | None:
    """The payload without blanks around it, or None if it is no text. One not `whole` may end anywhere."""
    try:
        text = codecs.getincrementaldecoder("utf-8-sig")().decode(payload.removesuffix(b"\0"), whole)
    except UnicodeDecodeError:
        return None
    return None if _CONTROL.search(text) else text.strip()


def split_fields(line: str) -> list[str]:
    """The columns of a line. Between semicolons or tabs, a comma is a decimal comma."""
    line = line.strip(" ").removesuffix(";")
    for separator in ";\t":
        if separator in line:
            return [field.strip(' ",').replace(",", ".") for field in line.split(separator)]
    return [field.strip(' "') for field in line.split("," if "," in line else None)]


def shorten(text: str, most: int = 120) -> str:
    """A sender's text, fit for one line of the log."""
    shown = text[:most]
    return (shown if shown.isprintable() else repr(shown)[1:-1]) + ("…" if len(text) > most else "")


def _json_depth(payload: bytes) -> int:
    structure = payload.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    marks = np.frombuffer(structure, np.uint8)
    in_text = np.logical_xor.accumulate(marks == ord('"'))
    steps = marks[~in_text & (marks != ord('"'))]
    return int(_DEPTH_STEP[steps].cumsum().max(initial=0))


def _too_deep(limits: Limits) -> InputError:
    return InputError(f"payload nested too deeply; limits.nesting is {limits.nesting}")


def _malformed(error: Exception) -> InputError:
    if isinstance(error, RecursionError):
        return InputError("payload nested too deeply; see limits.nesting")
    if not isinstance(error, msgspec.ValidationError):
        return MalformedPayload("it is cut short, or neither JSON nor MessagePack")
    if missing := _MISSING_KEY.search(str(error)):
        return MalformedPayload(f"the key {missing[1]} is missing")
    if path := _AT_PATH.search(str(error)):
        return MalformedPayload(f"{shorten(path[1], 60)} holds the wrong kind of value")
    return MalformedPayload("it is not an object with the expected keys")
