"""The several signals of one kind that a device may give: with gravity and without, raw, or of another range.

A label's variant is only a claim. What a signal really holds, `algorithms.sensors.gravity` finds out.
"""

import re
from typing import Literal, cast

from algorithms.sensors.channels import AXES
from algorithms.sensors.labels import Word, find_phrase, kind_of, split_words, without_words

Variant = Literal["total", "", "low_noise", "linear", "uncalibrated", "high_range", "gravity", "derived"]

# The better first. "linear" is the acceleration without gravity, and "gravity" is that part alone.
# A "derived" signal is turned into the room's axes.
RANKED: tuple[Variant, ...] = ("total", "", "low_noise", "linear", "uncalibrated", "high_range")

_SPELLINGS = {
    "total": "total|with(?:g|gravity)|including(?:g|gravity)",
    "plain": "cal|calibrated|wr|widerange|lowg",
    "low_noise": "ln|lownoise",
    "linear": "free|linear|lin|user|(?:without|no|minus)(?:g|gravity)",
    "uncalibrated": "uncalibrated|uncal|raw",
    "high_range": "highg|highrange",
    "gravity": "gravity|grav",
    "derived": "earth|global|world",
}
_ANYWHERE = ("cal", "calibrated", "uncal", "uncalibrated", "raw")
_VARIANT = re.compile("|".join(f"(?P<{name}>{words})" for name, words in _SPELLINGS.items()))
_RUN_TOGETHER = re.compile(r"(?i)\b(free|linear|lin|user|total)(?=acc)|\b(gravity|grav)(?=[xyz]\b)")
_G_FORCE = re.compile(r"(?i)^g[ -]?f(?:orce)? ?([xyz])$")  # Physics Toolbox's total acceleration


def split_variant(name: str) -> tuple[str, Variant]:
    """A label or a file's name without the words that name a variant, and that variant.

    "FreeAcc_X" gives ("Acc_X", "linear"), and "gravityX" gives ("acc X", "gravity").
    """
    name = _RUN_TOGETHER.sub(r"\g<0> ", _G_FORCE.sub(r"total acc \1", name))
    found: set[str] = set()
    stop = len(words := split_words(name))
    while phrase := find_phrase(words[:stop], _VARIANT):
        variant, start, stop = phrase
        if _qualifies(words, variant, start, stop):
            found.add(variant)
            words = split_words(name := without_words(name, words[start:stop]))
            stop = len(words)
        else:
            stop = start
    if found & {"gravity", "high_range"} and kind_of(name) not in AXES:
        name = f"acc {name}".strip()
    worst_first = ("derived", "gravity", *RANKED[::-1])
    return name, cast(Variant, next((variant for variant in worst_first if variant in found), ""))


def _qualifies(words: list[Word], variant: str, start: int, stop: int) -> bool:
    """Whether these words speak of the signal. Elsewhere they may name a sensor, as "user01" does."""
    kind = find_phrase(words)
    if kind is None:
        return variant in ("gravity", "high_range") or words[start].text in _ANYWHERE
    after = kind[2] <= start and all(word.text in tuple("xyz") for word in words[kind[2] : start])
    before = stop == kind[1] and words[start].text not in ("wr", "ln")
    return after or before or words[start].text in _ANYWHERE
