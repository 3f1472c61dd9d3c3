"""Kinestream's own topics, and names as single levels of them."""

import functools
import re
from urllib.parse import quote, unquote

ROOT = "kinestream"
INPUT_FILTERS = (f"{ROOT}/+/samples/#", f"{ROOT}/+/markers")

_LOOKS_ESCAPED = re.compile("%(?=(?:25)*(?:2F|2B|23))")
_ESCAPED = re.compile("%(?:25(?=(?:25)*(?:2F|2B|23))|2F|2B|23)")


@functools.lru_cache(maxsize=8192)
def to_level(name: str) -> str:
    """`name` as one topic level: /, + and # are percent-encoded, and so is what brokers do not allow."""
    name = _LOOKS_ESCAPED.sub("%25", name)
    unsafe = {char for char in name if char in "/+#" or not char.isprintable()}
    return name.translate({ord(char): quote(char, safe="", errors="replace") for char in unsafe})


def from_level(level: str) -> str:
    """The name for which `to_level` gives `level`."""
    return _ESCAPED.sub(lambda found: unquote(found[0]), level)


def event_topic(subject: str, type: str) -> str:
    """Where a subject's events of one type are published."""
    return f"{ROOT}/{to_level(subject)}/events/{to_level(type)}"


def status_topic(client_id: str) -> str:
    """Where an instance says `online` or `offline`."""
    return f"{ROOT}/_status/{to_level(client_id)}"


def match(topic_filter: str, topic: str) -> list[str] | None:
    """The levels of `topic` that stand for each + of the filter, or None if it does not match."""
    wanted, levels = topic_filter.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted.pop()
        levels = levels[: len(wanted)]
    if len(wanted) != len(levels) or any(a not in ("+", b) for a, b in zip(wanted, levels, strict=True)):
        return None
    return [level for want, level in zip(wanted, levels, strict=True) if want == "+"]
