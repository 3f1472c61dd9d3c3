"""Spans of time, and how much of a slot they cover."""

from collections.abc import Iterable, Sequence

import msgspec

Span = tuple[float, float]

_TOUCHING_S = 1e-3
_MOST_SPANS = 6


class Coverage(msgspec.Struct, array_like=True):
    """So many `seconds`, within `spans`. Of too many spans the nearest are joined, and `seconds` stays."""

    spans: list[Span] = []
    seconds: float = 0.0

    def add(self, spans: Iterable[Span]) -> None:
        joined = merged([*self.spans, *spans], _TOUCHING_S)
        self.seconds += length(joined) - length(self.spans)
        while len(joined) > _MOST_SPANS:
            at = min(range(1, len(joined)), key=lambda at: joined[at][0] - joined[at - 1][1])
            joined[at - 1 : at + 1] = [(joined[at - 1][0], joined[at][1])]
        self.spans = joined


def length(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)


def merged(spans: Iterable[Span], within_s: float = 0.0) -> list[Span]:
    """In order, and joined where they lie no more than `within_s` apart."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + within_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def shared(ours: Sequence[Span], theirs: Sequence[Span]) -> list[Span]:
    """The times that lie in both."""
    overlaps = ((max(a[0], b[0]), min(a[1], b[1])) for a in ours for b in theirs)
    return merged((start, end) for start, end in overlaps if start < end)
