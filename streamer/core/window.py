"""A closed window: an immutable stretch of samples, ready for its analysis."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Signal
from algorithms.sensors.channels import sensor_channels
from replay.items import Marker
from streamer.core.events import Event
from streamer.core.findings import Finding
from streamer.core.person import Person
from streamer.core.piece import Piece

# Two windows may place the same event on different sides of their common edge; this much is in doubt.
SEAM_DOUBT_S = 1.0
PERIOD = "period"  # the reason for which a periodic window opens and closes


class ClockDoubt(NamedTuple):
    """The clocks of the streams with these channels may disagree by `seconds`, from `start` to `end`."""

    channels: frozenset[str]
    others: frozenset[str]
    seconds: float
    start: float = -math.inf
    end: float = math.inf


@dataclass(frozen=True, eq=False)
class Window:
    """The stretch from `start` to `end` of one track.

    Its signals may reach further, as its analysis' `WindowRule` asks, and each sensor covers as much of
    the window as it sent. `mode` is "auto", "whole", "markers" or "given"; `reason` says why it closed.
    `cut_before` and `cut_after` tell that the maximum length, not the activity, made that edge.
    `provisional` are the events of its live detectors that it is to confirm or retract.
    `person` has what is known of the subject, such as their height.
    `consulted` are the track's consulted channels, which are read like its own.
    `asked` tells that the user named its analysis.

    A periodic window (`WindowRule.every_s`) has the `reason` "period", unless it is a recording's last. Its
    `finals` are those decided since the one before, and no later ones will start before `settled_until`. A
    window that could not be analysed is among them as its closing `window` event. `watched` has, for each
    analysis that it needs, the channels that its live detectors run on.
    """

    id: str
    subject: str
    analysis: str
    track: str
    start: float
    end: float
    decided_at: float
    mode: str
    reason: str
    channels: tuple[str, ...]
    markers: tuple[Marker, ...] = ()
    finals: tuple[Event, ...] = ()
    follows: str | None = None
    cut_before: bool = False
    cut_after: bool = False
    _pieces: tuple[Piece, ...] = field(default=(), repr=False)
    _covered: Mapping[str, float] = field(default_factory=dict, repr=False)
    provisional: tuple[Event, ...] = field(default=(), repr=False, kw_only=True)
    person: Person = field(default=Person(), repr=False, kw_only=True)
    consulted: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    asked: bool = field(default=False, repr=False, kw_only=True)
    settled_until: float | None = field(default=None, repr=False, kw_only=True)
    watched: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False, kw_only=True)
    _doubts: tuple[ClockDoubt, ...] = field(default=(), repr=False, kw_only=True)

    def signal(self, *channels: str) -> Signal | None:
        """These channels side by side on the clock of the first, over the longest stretch they share.

        The values are finite and the caller's own. None if a channel is missing. An accelerometer is missing
        for as long as it shows no gravity.
        """
        sources: dict[Piece, list[str]] = {}
        for name in channels:
            piece = max(self._holding(name), key=len, default=None)
            if piece is None:
                return None
            sources.setdefault(piece, []).append(name)
        lead, *others = [piece.signal(names) for piece, names in sources.items()]
        if not others:
            return lead
        lead = lead.between(
            max(other.t0 - 1 / other.rate_hz for other in others),
            min(other.end + 1 / other.rate_hz for other in others),
        )
        if not len(lead):
            return None
        joined = np.hstack([lead.values, *(other.at(lead.times) for other in others)])
        order = [name for names in sources.values() for name in names]
        return Signal(joined[:, [order.index(name) for name in channels]], lead.rate_hz, lead.t0)

    def sensor(self, location: str, kind: str) -> Signal | None:
        """All axes of one sensor; `kind` is "acc", "gyr", "mag" or "quat"."""
        return self.signal(*sensor_channels(location, kind))

    def stretches(self, channel: str) -> list[Signal]:
        """Every unbroken stretch of one channel, in time order."""
        return [piece.signal([channel]) for piece in self._holding(channel)]

    def bridged(self, channel: str) -> list[tuple[float, float]]:
        """The spans in which this channel's samples were lost and have been interpolated."""
        return [span for piece in self._holding(channel) for span in piece.bridged]

    def unmeasured(self, channel: str) -> list[tuple[float, float]]:
        """The spans of over 0.25 s in which this channel sent no numbers, so that its samples stand in."""
        spells = (spell for piece in self._holding(channel) for spell in piece.unmeasured)
        return [(start, end) for name, start, end in spells if name == channel]

    def lacks_gravity(self, location: str) -> bool:
        """Whether samples of this accelerometer are left out, because they do not show gravity."""
        channels = sensor_channels(location, "acc")
        scaled = (each for piece in self._pieces for each in piece.scaled)
        return any(each.channels == channels and not each.factor for each in scaled)

    def clock_doubt_s(
        self,
        channels: Collection[str],
        others: Collection[str] | None = None,
        during: tuple[float, float] = (-math.inf, math.inf),
    ) -> float | None:
        """By how much the clocks of these channels and of `others` may disagree; None if they agree.

        Without `others`, it is against all other sensors of the track and of the analyses that it needs.
        `during` narrows it to a start and an end.
        """
        return max(
            (
                seconds
                for first, second, seconds, start, end in self._doubts
                if start <= during[1] and end >= during[0]
                for one, other in ((first, second), (second, first))
                if not one.isdisjoint(channels) and (others is None or not other.isdisjoint(others))
            ),
            default=None,
        )

    def owns(self, finding: Finding) -> bool:
        """Whether a finding is this window's to report, and not its neighbour's, which sees it too."""
        if self.settled_until is not None:
            return True
        if self.cut_after and finding.start >= self.end:
            return False
        shares_edge = self.cut_before or self.mode == "auto"
        if finding.end < self.start - (SEAM_DOUBT_S if shares_edge else 1e-4):
            return False
        covered = self._covered.get(coverage_key(finding.type, finding.key)) if shares_edge else None
        return covered is None or (finding.start + finding.end) / 2 > covered

    @property
    def _nbytes(self) -> int:
        return sum(block.nbytes for piece in self._pieces for block in piece.blocks)

    def _holding(self, channel: str) -> list[Piece]:
        known = channel in self.channels or channel in self.consulted
        pieces = (part for piece in self._pieces for part in self._usable(piece))
        return [piece for piece in pieces if known and channel in piece.channels]

    def _usable(self, piece: Piece) -> list[Piece]:
        """As after a gap, a window does not look back across samples that are withheld."""
        if not piece.scaled:
            return [piece]
        return [part for part in piece.usable if part.end >= min(self.start, piece.end) - 1 / part.rate_hz]


def coverage_key(event_type: str, key: str) -> str:
    return f"{event_type}/{key}"
