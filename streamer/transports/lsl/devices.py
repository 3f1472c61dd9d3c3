"""Which outlet is read when several offer the same sensor. No threads and no clock: the time is passed in.

Two rooms may use the same stream names, so a sensor stays with the device that first gave it: its *holder*.
A device is a source id on a host. Many senders make up a new id whenever they start, though, and only timing
tells such a restart from another person: a sender cannot run beside its own restart. So an outlet that was
alive beside the holder is a *stranger*, and stays one. An outlet that came after the holder's end is taken
for a restart, unless something speaks against that. Either way the user is told.
"""

import json
import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from replay.lsl.layout import LslHeader

SILENT_S = 2.0
_LATE_SAMPLES_S = 0.25  # samples that were on their way when their sender restarted
_OVERLAP_S = 2.0  # a sender may open its new outlet before it closes the old one
_TOGETHER_S = 1.0  # one program opens its outlets within this long
_SETTLE_S = 1.5  # a round of the search, in which the rest of a sender's outlets turn up
_RETURN_S = 120.0  # for this long, a device that has gone is expected back
_REMEMBERED = 256
_SHOWN_ID = 80


class Link(Enum):
    """Our connection to an outlet."""

    NONE = auto()
    OPEN = auto()
    DEAD = auto()  # open, but the outlet neither sends nor answers


@dataclass(eq=False)
class SeenOutlet:
    """What is known of an outlet. `created` is on its host's clock, and the other times are on ours.

    `gives` has its stream's name and its sensors' channels; it is empty for markers.
    """

    uid: str
    header: LslHeader
    host: str
    created: float
    appeared: float
    stream: str | None = None
    gives: frozenset[str] = frozenset()
    link: Link = Link.NONE
    answered_at: float = -math.inf
    sent_at: float = -math.inf

    def __str__(self) -> str:
        source_id = self.header.source_id[:_SHOWN_ID]
        named = f"source id {source_id!r}" if source_id else "no source id"
        return f"{self.header.name[:_SHOWN_ID]!r} ({named}, on {self.host[:_SHOWN_ID]})"

    def competes_with(self, other: "SeenOutlet") -> bool:
        """Whether that is another outlet for one of this one's sensors."""
        return other is not self and not self.gives.isdisjoint(other.gives)

    def is_device_of(self, other: "SeenOutlet") -> bool:
        """Whether both come from one device. Without a source id, an outlet is only itself."""
        same_id = "" != self.header.source_id == other.header.source_id
        return self.uid == other.uid or (same_id and self.host == other.host)


class DeviceNotice(NamedTuple):
    """What the user is told about `outlet`, which was refused beside `other`, or took its place."""

    state: str  # "other_device" or "new_device"
    outlet: SeenOutlet
    other: SeenOutlet
    message: str


class Verdict(NamedTuple):
    """Whether to read an outlet now. The outlets that it `replaces` are to be closed first."""

    read: bool
    replaces: Sequence[SeenOutlet] = ()
    notice: DeviceNotice | None = None


_WAIT = Verdict(False)


class DeviceChooser:
    """Keeps each sensor with its device. With `pinned`, it sees only source ids that the user named."""

    def __init__(self, pinned: bool = False) -> None:
        self._pinned = pinned
        self._holders: deque[SeenOutlet] = deque(maxlen=_REMEMBERED)
        self._replaced: deque[SeenOutlet] = deque(maxlen=_REMEMBERED)
        self._strangers: deque[SeenOutlet] = deque(maxlen=_REMEMBERED)

    def choose(self, waiting: Sequence[SeenOutlet], now: float) -> dict[SeenOutlet, Verdict]:
        """A verdict on each of the outlets that have just answered and are not being read."""
        for outlet in waiting:
            if any(self._ran_beside(outlet, holder) for holder in self._holders_for(outlet)):
                self._estrange(outlet)

        newest = {outlet.host: outlet.appeared for outlet in sorted(waiting, key=lambda each: each.created)}

        def turn(outlet: SeenOutlet) -> tuple[bool, bool, bool, float, float]:
            # What is plain goes first, since it is evidence for the rest.
            known = any(map(outlet.is_device_of, (*self._holders, *self._replaced)))
            contested = any(map(outlet.competes_with, waiting))
            return not outlet.gives, not known, not contested, -newest[outlet.host], -outlet.created

        verdicts = {}
        for outlet in sorted(waiting, key=turn):
            verdict = self._judge(outlet, waiting, now) if outlet.gives else self._judge_markers(outlet)
            if verdict.read:
                self._hold(outlet, verdict.replaces, waiting, now)
            verdicts[outlet] = verdict
        return verdicts

    def _judge(self, outlet: SeenOutlet, waiting: Sequence[SeenOutlet], now: float) -> Verdict:
        holders = self._holders_for(outlet)
        if outlet in self._holders:
            return Verdict(True)
        if holders and all(self._is_same(outlet, holder) for holder in holders):
            return self._judge_same_device(outlet, holders, now)
        if holders and self._is_back(outlet, now):
            message = (
                f"LSL stream {outlet} is back, and is read again. So {holders[0]} was not its restart: "
                f"what it gave as {outlet.stream} may be another person's"
            )
            return Verdict(True, holders, DeviceNotice("new_device", outlet, holders[0], message))
        if self._is_stranger(outlet) or self._leans_to_strangers(outlet):
            return self._refuse(outlet)
        if any(holder.link is Link.OPEN for holder in holders):
            return _WAIT  # until the holder closes, or proves to be alive
        equals = [other for other in self._rivals(outlet, waiting) if not self._leans_to_strangers(other)]
        if equals and (known := holders + self._read()):
            own, best = _closest(outlet, known), max(_closest(other, known) for other in equals)
            if own < best:
                return _WAIT
            if own == best:
                for other in equals:
                    self._estrange(other)
                return self._refuse(outlet)
        return self._judge_restart(outlet, holders, waiting, now) if holders else Verdict(True)

    def _judge_same_device(self, outlet: SeenOutlet, holders: list[SeenOutlet], now: float) -> Verdict:
        """The newer outlet of a device takes over when the older closes or falls silent."""
        for holder in holders:
            sending = now - holder.sent_at < SILENT_S
            if holder.link is Link.OPEN and (sending or _is_older(outlet, holder)):
                if not sending or holder.sent_at < outlet.appeared + SILENT_S:
                    return _WAIT
                message = (
                    f"LSL stream {outlet} is not read while {holder} gives {holder.stream}, but may take "
                    "over when that falls silent. If it is another person's, give it another source id"
                )
                return Verdict(False, notice=DeviceNotice("other_device", outlet, holder, message))
        for holder in holders:
            if not outlet.is_device_of(holder) or holder.sent_at >= outlet.appeared + SILENT_S:
                message = f"{outlet.stream} now comes from LSL stream {outlet}, in place of {holder}"
                return Verdict(True, holders, DeviceNotice("new_device", outlet, holder, message))
        return Verdict(True, holders)

    def _judge_restart(
        self, outlet: SeenOutlet, holders: list[SeenOutlet], waiting: Sequence[SeenOutlet], now: float
    ) -> Verdict:
        """The verdict on an outlet that came after the end of those that held its sensors."""
        holder = holders[0]
        others_read = any(held.appeared < holder.sent_at for held in self._read())
        moved = others_read and outlet.host != holder.host and not self._pinned
        if moved or self._may_be_strangers_restart(outlet, holder, waiting):
            return self._refuse(outlet)
        undecided = any(
            held.link is Link.OPEN and not self._is_stranger(other) and not self._is_same(other, held)
            for other in waiting
            for held in self._holders_for(other)
            if held.appeared < outlet.appeared - _TOGETHER_S
        )
        if undecided or (others_read and now - outlet.appeared < _SETTLE_S):
            return _WAIT
        message = (
            f"{outlet.stream} now comes from LSL stream {outlet}, which is taken for a restart of {holder}. "
            "If it is another person's, name this person's source ids in lsl.source_ids"
        )
        return Verdict(True, holders, DeviceNotice("new_device", outlet, holder, message))

    def _judge_markers(self, outlet: SeenOutlet) -> Verdict:
        if self._leans_to_strangers(outlet):
            return self._refuse(outlet)
        for other in self._holders:
            namesake = other.link is Link.OPEN and not other.gives and other.header.name == outlet.header.name
            if namesake and not self._is_same(outlet, other):
                message = (
                    f"markers are read from both LSL stream {outlet} and {other}. "
                    "If one is another person's, name this person's source ids in lsl.source_ids"
                )
                return Verdict(True, notice=DeviceNotice("new_device", outlet, other, message))
        return Verdict(True)

    def _refuse(self, outlet: SeenOutlet) -> Verdict:
        self._estrange(outlet)
        if holders := self._holders_for(outlet):
            other = holders[0]
            gone = "" if other.link is Link.OPEN else ", which has gone"
            why = f"it seems to be another device than {other}{gone}"
        elif self._leans_to_strangers(outlet):
            other, stranger = max(self._contests(outlet), key=lambda pair: _kinship(outlet, pair[1]))
            why = f"it seems to belong with {stranger}, and not with {other}"
        elif rival := next(filter(outlet.competes_with, self._strangers), None):
            other, why = rival, f"{rival} offers {outlet.stream} too, and either may be another person's"
        else:
            return _WAIT  # the user has been told, and the evidence has since been forgotten
        ids = json.dumps([outlet.header.source_id[:_SHOWN_ID], "..."], ensure_ascii=False)
        remedy = f"If it is the right one, name all of the person's source ids, as in lsl.source_ids = {ids}"
        if outlet.header.source_id == other.header.source_id:
            remedy = "To choose, give each sender a source id or a name of its own"
        message = f"LSL stream {outlet} is not read: {why}. {remedy}"
        return Verdict(False, notice=DeviceNotice("other_device", outlet, other, message))

    def _hold(
        self, outlet: SeenOutlet, replaces: Sequence[SeenOutlet], waiting: Sequence[SeenOutlet], now: float
    ) -> None:
        for holder in replaces:
            self._holders.remove(holder)
            if self._is_same(outlet, holder):
                continue
            if holder.link is Link.OPEN:
                self._estrange(holder)
            else:
                self._replaced.append(holder)
        for other in [*self._replaced]:
            if outlet.gives & other.gives and outlet.is_device_of(other):
                self._replaced.remove(other)
        for other in self._rivals(outlet, waiting):
            self._estrange(other)
        for held in [*self._holders]:
            if held is outlet or (not held.gives and held.link is Link.NONE):
                self._holders.remove(held)
        self._holders.append(outlet)
        outlet.link, outlet.sent_at = Link.OPEN, now

    # The evidence

    def _read(self) -> list[SeenOutlet]:
        return [holder for holder in self._holders if holder.gives and holder.link is Link.OPEN]

    def _holders_for(self, outlet: SeenOutlet) -> list[SeenOutlet]:
        return list(filter(outlet.competes_with, self._holders))

    def _rivals(self, outlet: SeenOutlet, waiting: Sequence[SeenOutlet]) -> list[SeenOutlet]:
        """The other devices that wait for its sensors, and may yet get them."""
        others = filter(outlet.competes_with, waiting)
        return [
            other for other in others if not self._is_same(outlet, other) and not self._is_stranger(other)
        ]

    def _is_same(self, outlet: SeenOutlet, other: SeenOutlet) -> bool:
        """Whether one may stand in for the other: they are one device, or the user has named both."""
        named_both = self._pinned and outlet.header.source_id != other.header.source_id
        return named_both or outlet.is_device_of(other)

    def _ran_beside(self, outlet: SeenOutlet, holder: SeenOutlet) -> bool:
        alive_until = max(holder.sent_at - _LATE_SAMPLES_S, holder.answered_at - _OVERLAP_S)
        return alive_until > outlet.appeared and not self._is_same(outlet, holder)

    def _is_stranger(self, outlet: SeenOutlet) -> bool:
        return any(outlet.is_device_of(other) and outlet.gives & other.gives for other in self._strangers)

    def _estrange(self, outlet: SeenOutlet) -> None:
        if outlet.gives and outlet not in self._strangers:
            self._strangers.append(outlet)

    def _is_back(self, outlet: SeenOutlet, now: float) -> bool:
        """Whether it was replaced a moment ago, or while a sensor that is still being read was on."""
        since = min([now - _RETURN_S, *(held.appeared for held in self._read())])
        return any(
            outlet.is_device_of(was) and outlet.gives & was.gives and was.sent_at > since
            for was in self._replaced
        )

    def _may_be_strangers_restart(
        self, outlet: SeenOutlet, holder: SeenOutlet, waiting: Sequence[SeenOutlet]
    ) -> bool:
        """Whether a stranger for the same sensor has gone too, and no earlier than the holder."""
        return any(
            stranger.host == outlet.host
            and stranger.answered_at > max(holder.sent_at - _OVERLAP_S, outlet.appeared - _RETURN_S)
            and not any(map(stranger.is_device_of, waiting))
            and _kinship(outlet, stranger) >= _kinship(outlet, holder)
            for stranger in filter(outlet.competes_with, self._strangers)
        )

    def _contests(self, outlet: SeenOutlet) -> Iterator[tuple[SeenOutlet, SeenOutlet]]:
        """Each holder of another sensor, with each stranger that offered that sensor."""
        for holder in self._holders:
            if holder.gives.isdisjoint(outlet.gives):
                for stranger in filter(holder.competes_with, self._strangers):
                    if not stranger.is_device_of(holder):
                        yield holder, stranger

    def _leans_to_strangers(self, outlet: SeenOutlet) -> bool:
        """Whether it has more in common with the strangers for other sensors than with their holders."""
        ties = [(_kinship(outlet, own), _kinship(outlet, other)) for own, other in self._contests(outlet)]
        return sum((other > own) - (other < own) for own, other in ties) > 0


def _is_older(outlet: SeenOutlet, other: SeenOutlet) -> bool:
    return outlet.created <= other.created if outlet.host == other.host else outlet.appeared <= other.appeared


def _kinship(outlet: SeenOutlet, other: SeenOutlet) -> tuple[bool, bool, int, bool]:
    """What suggests that two outlets are one person's, with the strongest sign first."""
    same_host = outlet.host == other.host
    words = [set(re.split(r"[-_/@. ]+", each.header.source_id)) - {""} for each in (outlet, other)]
    together = same_host and abs(outlet.created - other.created) < _TOGETHER_S
    return outlet.is_device_of(other), same_host, len(words[0] & words[1]), together


def _closest(outlet: SeenOutlet, others: Sequence[SeenOutlet]) -> tuple[bool, bool, int, bool]:
    return max(_kinship(outlet, other) for other in others)
