"""The acts a script is made of. The person stands up or sits down between acts as they require."""

import math
from dataclasses import dataclass, fields
from typing import Literal, TypeAlias, get_args

import msgspec

from algorithms.sensors.channels import SIDES
from replay.errors import InputError

Side: TypeAlias = Literal["left", "right"]


def check_range(name: str, value: float, low: float, high: float = math.inf) -> None:
    """Refuse a number that the model does not cover."""
    if not (low <= value <= high and math.isfinite(value)):
        allowed = f"from {low:g} to {high:g}" if math.isfinite(high) else f"finite and at least {low:g}"
        raise InputError(f"{name} must be {allowed}, not {value:g}")


def _check_side(name: str, value: str) -> None:
    if value not in SIDES:
        raise InputError(f"{name} must be left or right, not {value!r}")


@dataclass(frozen=True)
class Sit:
    """Sit still."""

    seconds: float = 2.0

    def __post_init__(self) -> None:
        check_range("sit: seconds", self.seconds, 0.1)


@dataclass(frozen=True)
class Stand:
    """Stand still."""

    seconds: float = 2.0

    def __post_init__(self) -> None:
        check_range("stand: seconds", self.seconds, 0.1)


@dataclass(frozen=True)
class Drink:
    """Seated, drink `times` times. Each is four movements: reach, lift, put back, return."""

    times: int = 1
    side: Side = "right"

    def __post_init__(self) -> None:
        check_range("drink: times", self.times, 1)
        _check_side("drink: side", self.side)


@dataclass(frozen=True)
class Walk:
    """Walk straight ahead, from standing to standing."""

    seconds: float = 20.0
    speed_m_s: float = 1.3

    def __post_init__(self) -> None:
        check_range("walk: seconds", self.seconds, 2)
        check_range("walk: speed_m_s", self.speed_m_s, 0.1, 2.2)


@dataclass(frozen=True)
class Run:
    """Run straight ahead, from standing to standing."""

    seconds: float = 20.0
    speed_m_s: float = 3.0

    def __post_init__(self) -> None:
        check_range("run: seconds", self.seconds, 2)
        check_range("run: speed_m_s", self.speed_m_s, 2, 6)


@dataclass(frozen=True)
class Tug:
    """A Timed Up and Go. A slower walker also rises, turns and sits more slowly.

    `pause_s` is a halt half-way out; each turn is made in `turn_steps` separate parts.
    """

    course_m: float = 3.0
    speed_m_s: float = 1.2
    turn1: Side = "left"
    turn2: Side = "left"
    turn_steps: int = 1
    pause_s: float = 0.0

    def __post_init__(self) -> None:
        check_range("tug: course_m", self.course_m, 2, 30)
        check_range("tug: speed_m_s", self.speed_m_s, 0.1, 2)
        check_range("tug: turn_steps", self.turn_steps, 1, 8)
        check_range("tug: pause_s", self.pause_s, 0, 120)
        _check_side("tug: turn1", self.turn1)
        _check_side("tug: turn2", self.turn2)


@dataclass(frozen=True)
class ChairStand:
    """A chair-stand test: rise and sit down again `times` times, each in about `cycle_s`."""

    times: int = 5
    cycle_s: float = 2.4

    def __post_init__(self) -> None:
        check_range("chairstand: times", self.times, 1, 60)
        check_range("chairstand: cycle_s", self.cycle_s, 1.5, 10)


@dataclass(frozen=True)
class Mark:
    """Set a marker. It takes no time."""

    label: str


Act: TypeAlias = Sit | Stand | Drink | Walk | Run | Tug | ChairStand | Mark

DEMO: tuple[Act, ...] = (
    Sit(1.0),
    Drink(2),
    Walk(26.5, 1.45),
    Sit(1.5),
    Tug(),
    Sit(5.0),
    ChairStand(),
    Sit(7.0),
)


def parse_act(text: str) -> Act:
    """An act as the command line spells it: `walk`, `walk:30` or `tug:5,speed_m_s=0.6`."""
    kinds: dict[str, type[Act]] = {kind.__name__.lower(): kind for kind in get_args(Act)}
    name, _, rest = text.partition(":")
    kind = kinds.get(name.strip().lower())
    if kind is None:
        raise InputError(f"there is no act {name!r}: choose from {', '.join(kinds)}")
    if kind is Mark:
        if not rest:
            raise InputError("a marker needs a label, as in mark:start")
        return Mark(rest)
    keys = [field.name for field in fields(kind)]
    values: dict[str, str] = {}
    for place, part in enumerate(rest.split(",") if rest else []):
        key, _, value = (word.strip() for word in part.rpartition("="))
        key = key or (keys[place] if place < len(keys) else "")
        if key not in keys or key in values:
            raise InputError(f"cannot use {part!r} in {text!r}: {name} takes {', '.join(keys)}, once each")
        values[key] = value
    try:
        return msgspec.convert(values, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"cannot use the act {text!r}: {error}") from None
