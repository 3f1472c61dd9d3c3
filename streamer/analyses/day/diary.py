"""What the day analysis carries from window to window: the last few days, slot by slot.

Slots lie on Unix time and know no time zone, so a corrected zone sorts the same steps into other dates. The
carry is stored with recordings, in the journal and in the fleet's state. So it has a version, and fields are
only ever added, at the end and with a default.
"""

import math
from typing import Any

import msgspec

from algorithms.daily.wear import SLOT_S, Spread

VERSION = 1
Span = tuple[float, float]


class Coverage(msgspec.Struct, array_like=True):
    """When there were samples: from `start` to `end`, for so many `seconds` of that."""

    start: float
    end: float
    seconds: float


class WalkingBout(msgspec.Struct, array_like=True):
    """A bout of walking or running. A figure is None if it is unknown or in doubt."""

    start: float
    end: float
    walking: bool
    steps: int
    duration_s: float | None
    distance_m: float | None
    cadence_spm: float | None
    speed_m_s: float | None
    stride_length_m: float | None


class Slot(msgspec.Struct, omit_defaults=True):
    """An eighth of an hour: its samples, and the finals that start in it."""

    recorded: dict[str, Coverage] = {}  # by location
    spreads: dict[str, Spread] = {}  # of the accelerometers that tell wear, by location
    watched: dict[str, list[str]] = {}  # by analysis: those of its locations that had samples
    failed_s: dict[str, float] = {}  # by analysis
    mode: str = "auto"  # of the windows
    steps: int = 0
    inferred_steps: int = 0  # those of `steps` that an unseen leg took
    bouts: list[WalkingBout] = []
    stand_ups: int = 0
    turns: list[float] = []  # their middles
    recording: int = 0  # the last that added to it
    earlier: Span | None = None  # what recordings before that one covered
    repeated_s: float = 0.0  # of samples that came for that time again


class DateReport(msgspec.Struct):
    """A date whose slots are kept, with the `digest` of the last totals that went out for it."""

    span: Span
    digest: str = ""
    complete: bool = False
    changed: bool = True


class DiaryHead(msgspec.Struct):
    """All of the carry but its slots."""

    v: int = VERSION
    timezone: str = ""
    first: float | None = None  # the earliest dated sample ever
    last: float | None = None  # and the latest
    recording: int = 0  # counts up
    dates: dict[str, DateReport] = {}  # the one that samples last came for is the last
    forgotten: list[Span] = []
    reported_at: float | None = None
    newest_date: str = ""  # that has been reported
    told: list[str] = []  # the notices that need not be said again


class Diary:
    """A carry, opened for changes. A slot is unpacked only when it is asked for."""

    def __init__(self, carry: Any) -> None:
        carry = carry or {}
        if carry.get("v", VERSION) > VERSION:
            raise ValueError("its totals so far were stored by a later release of Kinestream")
        self.head = msgspec.convert(carry, DiaryHead)
        self._packed: dict[str, str] = dict(carry.get("slots", {}))
        self._opened: dict[int, Slot] = {}

    def carry(self) -> dict[str, Any]:
        opened = {str(number): msgspec.json.encode(slot).decode() for number, slot in self._opened.items()}
        return msgspec.to_builtins(self.head) | {"slots": self._packed | opened}

    def numbers(self) -> list[int]:
        return sorted({*map(int, self._packed), *self._opened})

    def get(self, number: int) -> Slot | None:
        """For reading."""
        packed = self._packed.get(str(number))
        return self._opened.get(number) or (None if packed is None else _decode(packed))

    def first_sample(self, span: Span) -> float:
        """The time of the earliest in a span; infinite if there is none."""
        slots = filter(None, map(self.get, slots_of(span)))
        covered = next((slot.recorded.values() for slot in slots if slot.recorded), ())
        return min((each.start for each in covered), default=math.inf)

    def open(self, number: int) -> Slot:
        """For adding to, on behalf of the present recording."""
        slot = self._opened[number] = self.get(number) or Slot(recording=self.head.recording)
        if slot.recording != self.head.recording and slot.recorded:
            covered = slot.recorded.values()
            slot.earlier = min(each.start for each in covered), max(each.end for each in covered)
        slot.recording = self.head.recording
        return slot

    def drop(self, numbers: range) -> None:
        for number in numbers:
            self._packed.pop(str(number), None)
            self._opened.pop(number, None)


_decode = msgspec.json.Decoder(Slot).decode


def slot_at(t: float) -> int:
    return math.floor(t / SLOT_S)


def slots_of(span: Span) -> range:
    return range(slot_at(span[0]), slot_at(span[1]))


def merged(spans: list[Span], within_s: float = 0.0) -> list[Span]:
    """In order, and joined where they lie no more than `within_s` apart."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + within_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined
