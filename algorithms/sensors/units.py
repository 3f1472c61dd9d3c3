"""Units as people and devices spell them, and their factors to m/s², rad/s, volts and seconds."""

import math
import re
import unicodedata
from functools import lru_cache

GRAVITY_M_S2 = 9.80665
SI = {"acc": "m/s²", "gyr": "rad/s"}
_DEGREE = math.pi / 180

# Keys are spellings as `_plain` leaves them.
_SCALES: dict[str, dict[str, float]] = {
    "acc": {
        **dict.fromkeys(("ms2", "mss", "mps2", "mpss"), 1.0),
        **dict.fromkeys(("g", "gs", "gn", "gforce", "gravity"), GRAVITY_M_S2),
        "mg": GRAVITY_M_S2 / 1000,
        "cms2": 0.01,
        "mms2": 0.001,
        "fts2": 0.3048,
    },
    "gyr": {
        **dict.fromkeys(("rads", "rads1", "radps", "rad"), 1.0),
        **dict.fromkeys(("degs", "degs1", "degps", "dps", "ds", "os", "deg"), _DEGREE),
        **dict.fromkeys(("mdps", "mdegs"), _DEGREE / 1000),
        "mrads": 0.001,
        "rpm": math.tau / 60,
    },
    "emg": {"v": 1.0, "mv": 1e-3, "uv": 1e-6},
    "time": {"s": 1.0, "cs": 0.01, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0},
}
_USUAL = {"acc": "m/s2, g or mg", "gyr": "rad/s or deg/s", "emg": "V, mV or uV", "time": "s, ms, us or ns"}
_REWRITES = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"â", ""),  # what is left of UTF-8 that was once read as cp1252
        (r"°|\u030a|degrees?|grad", "deg"),
        (r"^[^ -~]+(?= ?/ ?s)", "deg"),  # the degree sign of another code page
        (r"radians?", "rad"),
        (r"met(er|re)s?", "m"),
        (r"sec(ond)?s?", "s"),
        (r"minutes?|mins", "min"),
        (r"hours?|hrs?", "h"),
        (r"volts?", "v"),
        (r"squared?", "2"),
        (r"millis?(?=s)|milli", "m"),
        (r"micro|μ", "u"),
        (r"nano", "n"),
        (r"centi", "c"),
        (r"per|[\W_]", ""),
    )
]


@lru_cache(maxsize=1024)
def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).lower()
    for pattern, plain in _REWRITES:
        text = pattern.sub(plain, text)
    return text


def is_unit(kind: str, unit: str) -> bool:
    """Whether `unit` is a known unit of this kind of quantity."""
    # Without its punctuation "m/s" would pass for milliseconds.
    return _plain(unit) in _SCALES.get(kind, ()) and not (kind == "time" and "/" in unit)


def kinds_in(unit: str) -> list[str]:
    """The kinds of quantity that are measured in `unit`."""
    return [kind for kind in _SCALES if is_unit(kind, unit)]


@lru_cache(maxsize=256)
def unit_scale(kind: str, unit: str) -> float:
    """What to multiply values in `unit` by. `kind` is "acc", "gyr", "emg" or "time".

    A number is its own factor, for raw counts. No unit means no conversion, and so does any unit of another
    kind of quantity, or of EMG, whose analysis does not depend on scale.
    """
    if kind not in _SCALES or not unit.strip():
        return 1.0
    if is_unit(kind, unit):
        return _SCALES[kind][_plain(unit)]
    if re.fullmatch(r"\d*\.?\d+([eE][-+]?\d{1,2})?", unit.strip()) and float(unit) > 0:
        return float(unit)
    if kind == "emg":
        return 1.0
    raise ValueError(f"unknown {kind} unit {unit!r}: use {_USUAL[kind]}, or a factor to the first of these")
