"""From the labels that people and devices write to canonical locations and channel names."""

import re
from collections.abc import Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

from algorithms.sensors.channels import AXES, LOCATIONS, split_channel
from algorithms.sensors.units import kinds_in

UNNAMED = "sensor"  # the name of a sensor whose labels give none, so that a map can place it
_NO_MAP: Mapping[str, str] = MappingProxyType({})

_SITES = {
    "wrist": "wrist",
    "thigh": "thigh|upperleg|femur",
    "shank": "shank|lowerleg|tibia|shin|calf|ankle",
    "foot": "foot|shoe",
    "lumbar": "lumbar|lumbarspine|sacrum|sacral|pelvis|waist|lowerback|lowback|l[345]|l5s1",
    "trunk": "trunk|sternum|chest|thorax|torso",
    "head": "head|forehead",
}
_SIDE = "left|right|lt|rt|l|r"
_LOCATION = re.compile(
    f"(?P<before>{_SIDE})?(?:{'|'.join(f'(?P<{site}>{words})' for site, words in _SITES.items())})"
    f"(?P<after>{_SIDE})?"
)
# Words that say nothing about the place: "IMU 2 left wrist", "P01_wrist", "Wrist_CAL".
_FILLER = re.compile(r"\b(?:(?:imu|sensor|opal|device)(?: \d+)?|[ps] \d\d+|cal|calibrated|raw|total|data)\b")

_KINDS = {
    "acc": "accelerometers?|accelerations?|accel|accl|acc",
    "gyr": (
        "gyroscopes?|gyros?|gyr|gyc|ang(?:ular)?(?:velocity|vel|rate|speed)|rotationrate|rateofturn|omega|ω"
    ),
    "mag": "magnetometers?|magneticfield|magn|mag",
    "quat": "quaternions?|quat",
    "emg": "s?emg",
}
_KIND = re.compile("|".join(f"(?P<{kind}>{words})" for kind, words in _KINDS.items()))
_RUN_TOGETHER = re.compile(f"(.*?)({'|'.join(_KINDS.values())})([wxyz]?)")
_INITIALS = {"a": "acc", "g": "gyr", "m": "mag", "q": "quat"}
_TIME = re.compile(
    r"(?:(?:unix|epoch|utc|local|elapsed|sample|relative|rel|abs|absolute|system|device|iso|lsl)*"
    r"(?:time|times|timestamps?|datetime|date|zeit|temps|tempo|tiempo|tijd|seconds|secs?|millis|milliseconds)"
    r"(?:unix|epoch|utc|local|elapsed|iso|iso8601|ofday|sincestart)*|t|ts|elapsed|epoch?)"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|ω|[^\W\d_]+")
_UNIT_GAP = re.compile(r"(?: in |[\s_,/.-])+|(?<=[a-z])(?=[A-Z])")
_LONGEST_UNIT = 32  # " in metres per second per second"
_EDGES = " \t_-.:,;/|()[]"


class Label(NamedTuple):
    """A label taken apart. `sensor` is as written, and "" if the label names none."""

    sensor: str
    kind: str  # a key of AXES, "emg", "time", or "" for anything else
    axis: str  # for EMG the side: "L", "R" or ""
    unit: str = ""


class Word(NamedTuple):
    """A word in lower case, and where it stands in its name."""

    text: str
    start: int
    stop: int


def canonical_location(label: str, sensor_map: Mapping[str, str] = _NO_MAP) -> str:
    """The location that `label` spells, or that `sensor_map` gives it. Any other sensor keeps its name."""
    location = _spelt_location(label)
    mapped = look_up(label, sensor_map) or look_up(location, sensor_map)
    return _spelt_location(mapped) if mapped else location


def canonical_channel(label: str, sensor_map: Mapping[str, str] = _NO_MAP, sensor: str = UNNAMED) -> str:
    """The canonical name of a channel; a label that is no sensor's axis comes back as it is.

    `sensor` stands in where the label names none. `sensor_map` may also name a channel outright, as in
    {"ch3": "wrist_gyr_x"}.
    """
    outright = look_up(label, sensor_map) or look_up(split_unit(label)[0], sensor_map)
    if outright and parse_label(outright).kind:
        label, sensor_map = outright, _NO_MAP
    named, kind, axis, _ = parse_label(label)
    if kind == "emg":
        return "_".join(filter(None, ("emg", named or sensor, axis)))
    if kind in AXES:
        return f"{canonical_location(named or sensor, sensor_map)}_{kind}_{axis}"
    return label


def split_unit(label: str) -> tuple[str, str]:
    """`label` without its unit, and the unit or "": "Gyro X (°/s)", "gyr_x_dps", "time_ms"."""
    label = label.strip()
    name, unit = _split_bracket(label)
    if unit and not kinds_in(unit) and kinds_in((inner := _split_bracket(name))[1]):  # "X (°/s) [filtered]"
        return inner
    if name == label:
        name, unit = _split_suffix(label)
    if name == label and (last := re.search(r"[\s_.-]+[xyzXYZ]$", label[-_LONGEST_UNIT:])):  # "Gyro (°/s) X"
        before, axis = label.removesuffix(last[0]), last[0]
        for head, inside in (_split_bracket(before), _split_suffix(before, axis)):
            if kinds_in(inside):
                return head + axis, inside
    return name, unit


def _split_bracket(label: str) -> tuple[str, str]:
    if bracket := re.fullmatch(r"(.+?)\s*[(\[{](?:in )?((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]", label):
        unit = bracket[2].strip()
        if _spelt_location(unit) not in LOCATIONS and unit.lower() not in ("x", "y", "z", "left", "right"):
            return bracket[1].rstrip(" _,"), unit
    return label, ""


def _split_suffix(label: str, axis: str = "") -> tuple[str, str]:
    for gap in _UNIT_GAP.finditer(label, max(len(label) - _LONGEST_UNIT, 0)):
        name, unit = label[: gap.start()], label[gap.end() :]
        if kinds := kinds_in(unit):
            sensor, kind, _ = _parse_name(name + axis)
            if kind in kinds and (sensor or kind != "emg"):
                return name, unit
    return label, ""


@lru_cache(maxsize=1024)
def parse_label(label: str) -> Label:
    """The sensor, kind, axis and unit that a label names, in any order and spelling."""
    name, unit = split_unit(label)
    return Label(*_parse_name(name), unit)


def kind_of(text: str) -> str:
    """The kind of sensor that a name such as "Muse Accelerometer" mentions, or ""."""
    found = find_phrase(split_words(text))
    return found[0] if found else ""


def look_up(name: str, sensor_map: Mapping[str, str]) -> str | None:
    """What `sensor_map` says of `name`, whatever its letter case and punctuation."""
    if not sensor_map or name in sensor_map:
        return sensor_map.get(name)
    plain = _squash(name)
    return next((value for key, value in sensor_map.items() if plain and _squash(key) == plain), None)


def _squash(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def _spelt_location(label: str) -> str:
    spaced = " ".join(word.lower() for word in _WORD.findall(label))
    found = _LOCATION.fullmatch(_squash(label)) or _LOCATION.fullmatch(_squash(_FILLER.sub("", spaced)))
    if not found or (found["before"] and found["after"]):
        return label.strip()
    site = next(site for site in _SITES if found[site])
    side = found["before"] or found["after"]
    location = f"{'left' if side[0] == 'l' else 'right'}_{site}" if side else site
    return location if location in LOCATIONS else label.strip()


def split_words(name: str) -> list[Word]:
    """The words of `name` in lower case, with "accx", "wristgyrox" and "gx" taken apart."""
    words = []
    for found in _WORD.finditer(name):
        text, start = found[0].lower(), found.start()
        joined = _RUN_TOGETHER.fullmatch(text)
        if joined and (not joined[1] or _LOCATION.fullmatch(joined[1])):
            spans = [joined.span(group) for group in (1, 2, 3) if joined[group]]
            words += [Word(text[a:b], start + a, start + b) for a, b in spans]
        elif re.fullmatch("[agm][xyz]|q[wxyz]", text) and "emg" not in name.lower():
            words += [Word(_INITIALS[text[0]], start, start + 1), Word(text[1], start + 1, start + 2)]
        else:
            words.append(Word(text, start, found.end()))
    return words


def find_phrase(words: list[Word], groups: re.Pattern[str] = _KIND) -> tuple[str, int, int] | None:
    """The last of a pattern's named groups that some words spell, run together, and the range of those words.

    By default the groups are the kinds.
    """
    for stop in range(len(words), 0, -1):
        for start in range(max(stop - 3, 0), stop):
            if found := groups.fullmatch("".join(word.text for word in words[start:stop])):
                return str(found.lastgroup), start, stop
    return None


def without_words(name: str, words: list[Word]) -> str:
    """`name` as written, less these words."""
    edges = [0, *(edge for word in sorted(words, key=lambda w: w.start) for edge in word[1:]), len(name)]
    pieces = (name[a:b].strip(_EDGES) for a, b in zip(edges[::2], edges[1::2], strict=True))
    return " ".join(filter(None, pieces))


def _parse_name(name: str) -> tuple[str, str, str]:
    channel = split_channel(name)
    if channel.kind in AXES or (channel.kind and channel.axis):
        return channel
    if _TIME.fullmatch(_squash(name)):
        return "", "time", ""
    words = split_words(name)
    found = find_phrase(words)
    if not found:
        return name, "", ""
    kind, start, stop = found
    others = words[stop:] + words[:start][::-1]  # the axis usually follows the kind, else just precedes it
    if kind == "emg":
        side = [word for word in others if re.fullmatch(_SIDE, word.text)][:1]
        muscle = without_words(name, words[start:stop] + side).replace(" ", "_")
        return muscle, kind, side[0].text[0].upper() if side else ""
    axis = next((word for word in others if word.text in tuple(AXES[kind])), None)
    if axis is None:
        return name, "", ""
    spare = [word for word in others if word.text == "axis"]
    return without_words(name, [*words[start:stop], axis, *spare]), kind, axis.text
