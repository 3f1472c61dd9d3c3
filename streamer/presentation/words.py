"""Times, names, units and counts as people read them."""

from datetime import UTC, datetime

from replay.timing.unix_time import OLD_FILE_FROM_S, is_unix_time

INSIDE_UNITS = {"acc": "m/s²", "gyr": "rad/s"}
UNITS = {
    "_steps_per_min": "steps/min",
    "_rad_s": "rad/s",
    "_deg_s": "°/s",
    "_m_s2": "m/s²",
    "_m_s": "m/s",
    "_percent": "%",
    "_deg": "°",
    "_hz": "Hz",
    "_s": "s",
    "_m": "m",
}
_SPELLINGS = {"com": "CoM", "turn1": "turn 1", "turn2": "turn 2"}
_SPREADSHEET_DAYS_FROM_S = 3e9  # a spreadsheet's days since 1900, in seconds, would pass for 2065 and later


def is_dated(t: float) -> bool:
    """Whether a time in a recording is a date."""
    return is_unix_time(t, OLD_FILE_FROM_S) and t < _SPREADSHEET_DAYS_FROM_S


def as_date(t: float) -> str:
    return f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M:%S} UTC"


def when(t: float) -> str:
    """The time of day for a Unix time, else seconds."""
    return datetime.fromtimestamp(t).strftime("%H:%M:%S.%f")[:-4] if is_unix_time(t) else f"{t:.2f} s"


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that a sender cannot steer the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def distance_words(metres: float) -> str:
    return f"{metres / 1000:.1f} km" if round(metres) >= 1000 else f"{metres:.0f} m"


def split_unit(name: str) -> tuple[str, str]:
    """`step_time_s` is ("step_time", "_s")."""
    unit = next((unit for unit in UNITS if name.endswith(unit)), "")
    return name.removesuffix(unit), unit


def words(name: str) -> str:
    """`left_shank` is "Left shank", and `step_time_s` "Step time (s)"."""
    stem, unit = split_unit(name)
    text = " ".join(_SPELLINGS.get(word, word) for word in stem.split("_"))
    return text[:1].upper() + text[1:] + (f" ({UNITS[unit]})" if unit else "")


def joined(*parts: object) -> str:
    """The parts that are not empty, with commas between them."""
    return ", ".join(str(part) for part in parts if part)


def formatted(text: str, value: object) -> str | None:
    """`value` in the braces of `text`, if it is a number."""
    return text.format(value) if isinstance(value, int | float) else None
