"""Events and their JSON form."""

import math
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import msgspec
import numpy as np

from streamer.core.findings import Finding
from streamer.core.ids import content_id

EVENT_VERSION = 1
_AS_IS = frozenset((str, int, bool, type(None)))
Status: TypeAlias = Literal["provisional", "final", "retracted"]


class Event(msgspec.Struct, frozen=True, kw_only=True):
    """One event, field for field as in its JSON form."""

    v: int = EVENT_VERSION
    id: str
    subject: str
    type: str
    status: Status
    start: float
    end: float
    decided_at: float
    window: str | None = None
    supersedes: tuple[str, ...] = ()
    data: dict[str, Any] = {}

    def to_json(self) -> bytes:
        """The event as one line of UTF-8 JSON, without the newline."""
        return _encode(self)

    @staticmethod
    def from_json(line: str | bytes) -> "Event":
        """The event in a line of JSON. Raises ValueError if there is none."""
        return decode_event(line)


_encode = msgspec.json.Encoder().encode
decode_event = msgspec.json.Decoder(Event).decode


def checked(finding: Finding) -> Finding:
    """A finding in plain types. Raises if no event can be made of it, while it is clear whose it is."""
    start, end, data = float(finding.start), float(finding.end), dict(plain(finding.data))
    if not math.isfinite(start + end + (finding.decided_at or 0.0)):
        raise ValueError("a finding's time is not a number")
    _encode((finding.type, data))  # there is text that UTF-8 cannot hold
    return Finding(str(finding.type), start, end, data, finding.key, finding.decided_at, finding.files)


def make_event(
    subject: str,
    analysis: str,
    epoch: float,
    finding: Finding,
    status: Status,
    decided_at: float,
    window: str | None = None,
    fingerprint: bytes = b"",
) -> Event:
    """The event for a finding that has been `checked`."""
    start, end = finding.start, finding.end
    place = epoch, start - epoch, end - epoch
    return Event(
        id=content_id(subject, analysis, finding.type, status, finding.key, *place, fingerprint=fingerprint),
        subject=subject,
        type=finding.type,
        status=status,
        start=start,
        end=end,
        decided_at=decided_at,
        window=window,
        data=dict(finding.data),
    )


def window_event(
    subject: str,
    window: str,
    start: float,
    end: float,
    decided_at: float,
    data: dict[str, str],
    fingerprint: bytes = b"",
) -> Event:
    """A window has opened or closed, as `data` says."""
    return Event(
        id=content_id(window, data["state"], fingerprint=fingerprint),
        subject=subject,
        type="window",
        status="final",
        start=start,
        end=end,
        decided_at=decided_at,
        window=window,
        data=data,
    )


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with None for what is not finite."""
    kind = type(value)
    if kind is float:
        return value if math.isfinite(value) else None
    if kind in _AS_IS:
        return value
    # Plain numbers are the usual content, and a call for each would be most of the cost.
    if kind is list or kind is tuple:
        return [
            item if type(item) in _AS_IS or (type(item) is float and item - item == 0) else plain(item)
            for item in value
        ]
    if kind is dict:
        return {
            str(key): item
            if type(item) in _AS_IS or (type(item) is float and item - item == 0)
            else plain(item)
            for key, item in value.items()
        }
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return plain(dict(value.items()))
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    raise TypeError(f"JSON cannot hold a {kind.__name__}")
