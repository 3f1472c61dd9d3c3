"""What the day analysis carries from window to window: the last few days, slot by slot.

Slots lie on Unix time and know no time zone, so a corrected zone sorts the same steps into other dates. The
carry is stored with recordings, in the journal and in the fleet's state. So it has a version, and fields are
only ever added, at the end and with a default.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import msgspec

from algorithms.daily.wear import SLOT_S, Spread
from streamer.analyses.day.coverage import Coverage, Span

VERSION = 1
STEPS_FROM, RISES_FROM = "gait", "tug"


class Watch(msgspec.Struct, omit_defaults=True):
    """When an analysis had the samples that it needs, within one slot."""

    covered: Coverage = msgspec.field(default_factory=Coverage)
    locations: list[str] = []  # those of its sensors whose values changed, as a working one's do
    earlier: list[Span] = []  # what recordings before the slot's last one covered
    failed_s: float = 0.0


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
    height_m: float | None  # the person's, if the lengths were estimated from it


class Slot(msgspec.Struct, omit_defaults=True):
    """An eighth of an hour: its samples, and the finals that start in it."""

    recorded: Coverage = msgspec.field(default_factory=Coverage)  # by any sensor
    spreads: dict[str, Spread] = {}  # of the accelerometers that tell wear, by location
    watches: dict[str, Watch] = {}  # by analysis, if it had sensors at all
    mode: str = "auto"  # of the windows
    steps: int = 0
    inferred_steps: int = 0  # those of `steps` that an unseen leg took
    bouts: list[WalkingBout] = []
    stand_ups: int = 0
    turns: list[float] = []  # their middles
    recording: int = 0  # the last that added to it
    repeated_s: float = 0.0  # of samples that came for a time that an earlier one had covered


SlotOpener: TypeAlias = Callable[[int], Slot | None]
"""A slot by its number; None for one that can no longer be added to."""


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
        return next((slot.recorded.spans[0][0] for slot in slots if slot.recorded.spans), math.inf)

    def recorded_s(self, span: Span) -> float:
        return sum(slot.recorded.seconds for slot in map(self.get, slots_of(span)) if slot)

    def open(self, number: int) -> Slot:
        """For adding to, on behalf of the present recording."""
        slot = self._opened[number] = self.get(number) or Slot(recording=self.head.recording)
        if slot.recording != self.head.recording:
            for watch in slot.watches.values():
                watch.earlier = watch.covered.spans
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
