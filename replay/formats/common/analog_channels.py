"""Which of a laboratory's channels are EMG or a worn sensor's, among force plates, triggers and EEG.

The evidence, from the strongest: the user's map, the label, what the file says about the channel, and a label
that is a muscle's name. A label is respelt where `name_columns` could not tell its sensor or kind.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from algorithms.sensors.channels import AXES, split_channel
from algorithms.sensors.labels import UNNAMED, kind_of, look_up, parse_label, split_unit, split_words
from algorithms.sensors.units import is_unit, kinds_in
from replay.errors import NoSamplesError
from replay.formats.common.columns import FORCE_UNIT, Column, name_columns
from replay.formats.common.contents import Contents
from replay.formats.common.places import mentioned_place

_LISTED = 6
_LOWEST_EMG_HZ = 200.0  # below it, a channel is not taken for EMG on a hint alone
_MAP_REMEDY = "--map LABEL=emg_TA_L or --map LABEL=wrist_acc_x reads one"

# Nexus writes "output.component". For Delsys the output is the sensor, and its number follows again.
_DELSYS = re.compile(r"(?i)(.+?)\.(?:IM[ _]?)?(?:(EMG)|(ACC|GYRO?|MAG)[ \d.]*([XYZ]))[ \d]*")
_AXIS_AND_NUMBER = re.compile(r"(?i)(?<=\.[xyz])[\W_]*\d+$")
_VOLTAGE = re.compile(r"(?i)^(?:voltage|(?:electric )?potential|analog)\.|\.v$")
_NEXUS_DEVICE = re.compile(r"\[(\d+)(?:,\d+)?\]$")

_FORCE_LABEL = re.compile(r"(?i)(?:^|[\W_])(?:force|moment|torque|cop|fp\d|[fm]\d?[xyz]\d*(?:$|[\W_]))")
_FORCE_PLATE = re.compile(r"(?i)force ?-?plat")
_NO_MUSCLE = re.compile(
    r"(?i)\btrig(?:ger)?\b|sync|switch|\bfsw|\bfsr|\bstim|status|gonio|batt|pressure|load ?cell"
    r"|(?<![a-z])(?:[es]?eeg|e[ck]g|eog|ecog|resp|misc|ref|gnd)(?![a-z])"
)
_EMG_MAKER = re.compile(r"(?i)delsys|trigno|noraxon|telemyo|cometa|zero ?wire|\bmyon\b|motion lab systems")
_MUSCLE = re.compile(
    r"tibialis|tib ?ant|gastro|soleus|vast|rect(?:us)? ?(?:fem|abd)|femoris|glut|hamstr|quadric"
    r"|semi ?(?:t|mem)|peron|fibularis|adductor|gracilis|sartorius|tensor fasc|erector|multifid|obliqu"
    r"|bicep|tricep|delt(?!a\b)|brachi|carpi|digitorum|trapez|pector|latiss|spinatus|serratus"
    r"|pronator|supinator"
)
_SHORT_MUSCLE = re.compile(
    r"(?i)ta|sol?|g[ml]|[ml]g|gas|gmax|gmed|rf|v[lm]|bf|st|[ml]h|pl|tfl|[fe]c[ru]|bb|tb"
)


class Analog(NamedTuple):
    """A channel as a file lists it. `about` is its description or transducer, and `force` a force plate's."""

    label: str
    unit: str
    about: str
    rate_hz: float
    force: bool = False


def choose_channels(channels: Sequence[Analog], sensor: str, contents: Contents) -> dict[int, Column]:
    """The columns of EMG and motion, by their channels' places in the list. A note names the others."""
    options = contents.options
    spellings = _apart([spelling_of(channel, channels) for channel in channels], channels, contents.notes)
    told = [_is_mapped(number, channel.label, contents) for number, channel in enumerate(channels)]
    labels = [c.label if mapped else each for c, each, mapped in zip(channels, spellings, told, strict=True)]
    named = name_columns(labels, [channel.unit for channel in channels], sensor, options.map)
    chosen = {
        number: column._replace(label=channels[number].label or column.label)
        for number, column in enumerate(named)
        if _kind(column)
    }
    # An accelerometer that is wired to an analog input comes in volts, and must not cost the file its EMG.
    unscaled = {
        number: column
        for number, column in chosen.items()
        if (kind := _kind(column)) in ("acc", "gyr")
        and column.unit
        and not is_unit(kind, column.unit)
        and kind not in options.units
    }
    usable = [number for number, column in chosen.items() if _kind(column) in ("acc", "gyr", "emg")]
    if not usable:
        listed = _listed([channel.label for channel in channels])
        raise NoSamplesError(
            f"none of its channels is known as EMG or a motion sensor's ({listed}): {_MAP_REMEDY}"
        )
    if others := [channel.label for number, channel in enumerate(channels) if number not in chosen]:
        contents.notes.append(
            f"left out, as neither EMG nor a motion sensor's: {_listed(others)}; {_MAP_REMEDY}"
        )
    if unscaled and len(unscaled) < len(usable):
        first = next(iter(unscaled.values()))
        listed = _listed([column.label for column in unscaled.values()])
        contents.notes.append(
            f"left out, as {first.unit!r} is no unit of motion: {listed}; "
            f"--units {_kind(first)}=FACTOR gives the factor to SI"
        )
        chosen = {number: column for number, column in chosen.items() if number not in unscaled}
    if guessed := [
        column.label
        for number, column in chosen.items()
        if _kind(column) == "emg" and not told[number] and "emg" not in _said(channels[number]).lower()
    ]:
        contents.notes.append(f"taken as EMG, by the name of a muscle or a maker: {_listed(guessed)}")
    return chosen


def streams_of(columns: dict[int, Column], channels: Sequence[Analog]) -> list[list[int]]:
    """The channels that make a stream together: those at one rate, with EMG apart from motion."""
    streams: dict[tuple[bool, float], list[int]] = {}
    for number, column in columns.items():
        streams.setdefault((_kind(column) == "emg", channels[number].rate_hz), []).append(number)
    return list(streams.values())


def _kind(column: Column) -> str:
    return split_channel(column.channel).kind


def _said(channel: Analog) -> str:
    return f"{channel.label} {channel.about}"


def _listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _LISTED} more" * (len(labels) > _LISTED)
    return ", ".join(label or "one without a label" for label in labels[:_LISTED]) + more


def _is_mapped(number: int, label: str, contents: Contents) -> bool:
    keys = (f"column{number + 1}", label, split_unit(label)[0])
    return any(parse_label(look_up(key, contents.options.map) or "").kind for key in keys)


def spelling_of(channel: Analog, channels: Sequence[Analog]) -> str:
    """A label that names the channel's sensor, kind and axis; "" if it is neither EMG nor motion."""
    label, unit = split_unit(channel.label)
    if not kinds_in(unit):
        label, unit = channel.label, ""
    if _is_force(channel):
        return ""
    if delsys := _DELSYS.fullmatch(label):
        label = " ".join(filter(None, delsys.groups()))
    label = _AXIS_AND_NUMBER.sub("", _VOLTAGE.sub("", label))
    about = kind_of(channel.about.rpartition("::")[2])  # Nexus writes "device::output"
    for motion in (label, *[f"{label} {about}"] * (about in AXES and not kind_of(label))):
        if _motion(motion, unit or channel.unit):
            return f"{motion} ({unit})" if unit else motion
    if not _is_emg(label, channel._replace(unit=unit or channel.unit), channels):
        return ""
    label = _side_apart(label, channels)
    label = label if kind_of(label) == "emg" else f"EMG {label}"
    return f"{label} ({unit})" if unit else label


def _motion(label: str, unit: str) -> Column | None:
    """The column, if the label is a motion sensor's axis."""
    (column,) = name_columns([label], [unit], UNNAMED, {})
    return column if _kind(column) in AXES else None


def _is_force(channel: Analog) -> bool:
    if channel.force or FORCE_UNIT.fullmatch(channel.unit) or _FORCE_PLATE.search(channel.about):
        return True
    magnetic = re.fullmatch(r"(?i)[munµμ]?t(esla)?|m?gauss", channel.unit)
    return bool(_FORCE_LABEL.search(channel.label)) and not magnetic and "emg" not in channel.label.lower()


def _is_emg(label: str, channel: Analog, channels: Sequence[Analog]) -> bool:
    kinds = kinds_in(channel.unit)
    if _NO_MUSCLE.search(label.replace("_", " ")) or (kinds and "emg" not in kinds) or kind_of(label) in AXES:
        return False
    if kind_of(label) == "emg":
        return True
    if channel.unit and not kinds:
        return False
    if kind_of(channel.about):
        return kind_of(channel.about) == "emg" and not re.search(r"(?i)[\W_][xyz]\d*$", label)
    if channel.rate_hz < _LOWEST_EMG_HZ or _NO_MUSCLE.search(channel.about):
        return False
    words = [word.text for word in split_words(_side_apart(label, channels))]
    name = "".join(word for word in words if not re.fullmatch(r"left|right|[lr]t?|\d+", word))
    if "x" in words or "y" in words or "z" in words:
        return False
    short = _SHORT_MUSCLE.fullmatch(name) or _SHORT_MUSCLE.fullmatch(name.removeprefix("l"))
    return bool(_MUSCLE.search(" ".join(words)) or short or _EMG_MAKER.search(channel.about))


def _side_apart(label: str, channels: Sequence[Analog]) -> str:
    """The label RTA as R TA. An L may mean lateral, so it is a side only where the file has the R too."""
    side, muscle = label[:1].upper(), label[1:]
    if side not in ("L", "R") or not (_SHORT_MUSCLE.fullmatch(muscle) or _MUSCLE.match(muscle.lower())):
        return label
    paired = any(_VOLTAGE.sub("", each.label).upper() == f"R{muscle.upper()}" for each in channels)
    return f"{side} {muscle}" if paired else label


def _apart(spellings: list[str], channels: Sequence[Analog], notes: list[str]) -> list[str]:
    """The spellings, so that no two are the same. Nexus labels every Blue Trident's axes alike."""
    devices: dict[int, str] = {}
    seen: Counter[str] = Counter()
    for number, (spelling, channel) in enumerate(zip(spellings, channels, strict=True)):
        column = _motion(spelling, channel.unit)
        if column and split_channel(column.channel).location == UNNAMED:
            seen[spelling.lower()] += 1
            numbered = _NEXUS_DEVICE.search(channel.about)
            devices[number] = f"imu{numbered[1] if numbered else seen[spelling.lower()]}"
    # Devices that are listed apart but repeat no label are one sensor's accelerometer and gyroscope.
    several = any(count > 1 for count in seen.values())
    spellings = spellings.copy()
    unplaced: dict[str, None] = {}
    for number, device in devices.items():
        place = mentioned_place(channels[number].about.partition("::")[0])
        if place or several:
            spellings[number] = f"{place or device} {spellings[number]}"
            unplaced |= {} if place else {device: None}
    if unplaced:
        notes.append(
            f"its sensors have the same labels, and are called {', '.join(unplaced)}: "
            f"place each, as in --map {next(iter(unplaced))}=left_foot"
        )
    seen.clear()
    repeated: dict[str, None] = {}
    for number, spelling in enumerate(spellings):
        seen[spelling.lower()] += 1
        if spelling and seen[spelling.lower()] > 1:
            name, unit = split_unit(spelling)
            spellings[number] = f"{name} {seen[spelling.lower()]}" + f" ({unit})" * bool(unit)
            repeated[channels[number].label] = None
    if repeated:
        notes.append(f"labels that come more than once are numbered from 2 on: {_listed([*repeated])}")
    return spellings
