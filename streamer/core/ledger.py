"""The ledger: which provisional events each final supersedes, and the retraction of the others.

`FinalStage.run` retracts those that a closed window did not confirm, `TrackWindows._retract_strays` those
that no window wanted, and `runtime.recovery` those that a restart did not bring back.
"""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from streamer.core.analysis import Analysis
from streamer.core.events import Event
from streamer.core.ids import content_id

_MIN_OVERLAP = 0.25  # of the shorter of two spans; less is a neighbour's blurred edge


@dataclass(frozen=True)
class PendingEvent:
    """A provisional event that is neither superseded nor retracted yet, with the key of its finding.

    It was found on the clock of `stream`, whose samples have since been corrected by `moved_s`.
    """

    event: Event
    key: str
    stream: str = ""
    moved_s: float = 0.0

    @property
    def corrected(self) -> Event:
        """The event where its samples now lie."""
        event, by = self.event, self.moved_s
        return msgspec.structs.replace(event, start=event.start + by, end=event.end + by) if by else event


def match(
    analysis: Analysis, pending: Sequence[PendingEvent], finals: Sequence[Event], keys: Sequence[str]
) -> tuple[list[Event], list[PendingEvent]]:
    """The finals with the provisional ids that they supersede, and the events that none confirms.

    `finals` are in order of start, and `keys` are those of their findings.
    A span goes to every final that it overlaps, so that merges and splits show. An instant goes to one.
    """
    tolerance = analysis.tolerance_s
    groups: dict[tuple[str, str], list[int]] = {}
    for number, (final, key) in enumerate(zip(finals, keys, strict=True)):
        groups.setdefault((final.type, key), []).append(number)
    longest = {
        group: max(finals[n].end - finals[n].start for n in numbers) for group, numbers in groups.items()
    }
    starts = {group: [finals[n].start for n in numbers] for group, numbers in groups.items()}
    supersedes: list[list[str]] = [[] for _ in finals]
    unconfirmed = []
    for provisional in pending:
        event = provisional.corrected
        group = (analysis.confirms.get(event.type, event.type), provisional.key)
        numbers, times = groups.get(group, []), starts.get(group, [])
        earliest = event.start - tolerance - longest.get(group, 0.0)
        first, stop = bisect.bisect_left(times, earliest), bisect.bisect_right(times, event.end + tolerance)
        near = [n for n in numbers[first:stop] if finals[n].end >= event.start - tolerance]
        chosen = near if len(near) == 1 else [n for n in near if _overlaps(event, finals[n])]
        if near and not chosen:
            chosen = [min(near, key=lambda n: _distance(event, finals[n], tolerance))]
        for number in chosen:
            supersedes[number].append(event.id)
        if not chosen:
            unconfirmed.append(provisional)
    return [
        msgspec.structs.replace(final, supersedes=tuple(ids)) if ids else final
        for final, ids in zip(finals, supersedes, strict=True)
    ], unconfirmed


def _overlaps(event: Event, final: Event) -> bool:
    shorter = min(event.end - event.start, final.end - final.start)
    return shorter > 0 and min(event.end, final.end) - max(event.start, final.start) >= _MIN_OVERLAP * shorter


def _distance(event: Event, final: Event, tolerance: float) -> tuple[float, float]:
    """A final that starts where the event does is nearest; then one that holds it."""
    from_start = abs(final.start - event.start)
    outside = max(final.start - event.end, event.start - final.end, 0.0)
    return (0.0, from_start) if from_start <= tolerance else (1.0, outside)


def retraction(event: Event, decided_at: float, window: str | None, reason: str) -> Event:
    """Take back a provisional event."""
    return msgspec.structs.replace(
        event,
        id=content_id(event.id, "retracted"),
        status="retracted",
        decided_at=decided_at,
        window=window,
        supersedes=(event.id,),
        data={**event.data, "reason": reason},
    )
