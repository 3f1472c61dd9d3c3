"""The place on the body that the name of a sensor, a file or a folder mentions."""

import re
from collections.abc import Iterator, Sequence

from algorithms.sensors.channels import LOCATIONS
from algorithms.sensors.labels import canonical_location, split_words

_LONGEST_PHRASE = 4
# Beside a place, these say which device it is, and nothing of what it measures.
_OF_THE_DEVICE = re.compile(
    r"\((?!left|right|[lr]\))[^)]*\)|\b(?:[a-z]{1,3}-)?[0-9a-f]*\d[0-9a-f]*\d[0-9a-f]*\b"
    r"|\b(?:ngimu|x-?imu\d?|xsens|movella|dot|mtw|shimmer\d?|trigno|avanti|noraxon|ultium|myomotion|sensors?)\b",
    re.IGNORECASE,
)


def bare_place(name: str) -> str | None:
    """The place in a name that has nothing else but a serial number or a make: "Left Foot 64F0 (UDP)"."""
    rest = _OF_THE_DEVICE.sub(" ", name.replace("_", " ")).strip(" -.")
    return next((text for text in (name, rest) if canonical_location(text) in LOCATIONS), None)


def phrases(name: str, within_words: bool = False) -> Iterator[str]:
    """Each run of the name's words, the longest first. `within_words`, "WristMotion" is two."""
    words: Sequence[str] = re.findall(r"[^\W_]+", name)
    if within_words:
        words = [name[word.start : word.stop] for word in split_words(name) if not word.text.isdigit()]
    for count in range(_LONGEST_PHRASE, 0, -1):
        yield from (" ".join(words[at : at + count]) for at in range(len(words) - count + 1))


def mentioned_place(name: str, within_words: bool = False) -> str | None:
    """The words of a place anywhere in a name, such as "p01_left_wrist_walk". None if it has two."""
    places = [text for text in phrases(name, within_words) if canonical_location(text) in LOCATIONS]
    sites = {canonical_location(text).rpartition("_")[2] for text in places}
    return places[0] if len(sites) == 1 else None
