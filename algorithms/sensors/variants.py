"""The several signals of one kind that a device may give: with gravity and without, raw, or of another range.

A label's variant is only a claim. What a signal really holds, `algorithms.sensors.gravity` finds out.
"""

import re
from typing import Literal, cast

from algorithms.sensors.channels import AXES
from algorithms.sensors.labels import find_phrase, kind_of, split_words, without_words

Variant = Literal["total", "", "low_noise", "linear", "uncalibrated", "high_range", "gravity", "derived"]

# The better first. "linear" is the acceleration without gravity, and "gravity" is that part alone.
# A "derived" signal is turned into the room's axes.
RANKED: tuple[Variant, ...] = ("total", "", "low_noise", "linear", "uncalibrated", "high_range")

_SPELLINGS = {
    "total": "total|with(?:g|gravity)|including(?:g|gravity)",
    "plain": "cal|calibrated|wr|widerange|lowg",
    "low_noise": "ln|lownoise",
    "linear": "free|linear|lin|user|without(?:g|gravity)|nogravity",
    "uncalibrated": "uncalibrated|uncal|raw",
    "high_range": "highg|highrange",
    "gravity": "gravity|grav",
    "derived": "earth|global|world",
}
_VARIANT = re.compile("|".join(f"(?P<{name}>{words})" for name, words in _SPELLINGS.items()))
_RUN_TOGETHER = re.compile(r"(?i)\b(free|linear|lin|user|total)(?=acc)|\b(gravity|grav)(?=[xyz]\b)")
_G_FORCE = re.compile(r"(?i)^g[ -]?f(?:orce)? ?([xyz])$")  # Physics Toolbox's total acceleration


def split_variant(name: str) -> tuple[str, Variant]:
    """A label or a file's name without the words that name a variant, and that variant.

    "FreeAcc_X" gives ("Acc_X", "linear"), and "gravityX" gives ("acc X", "gravity").
    """
    name = _RUN_TOGETHER.sub(r"\g<0> ", _G_FORCE.sub(r"total acc \1", name))
    found: set[str] = set()
    while phrase := find_phrase(words := split_words(name), _VARIANT):
        variant, start, stop = phrase
        found.add(variant)
        name = without_words(name, words[start:stop])
    if found & {"gravity", "high_range"} and kind_of(name) not in AXES:
        name = f"acc {name}".strip()
    worst_first = ("derived", "gravity", *RANKED[::-1])
    return name, cast(Variant, next((variant for variant in worst_first if variant in found), ""))
