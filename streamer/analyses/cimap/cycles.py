"""The cycles of one EMG channel, gathered from window to window."""

from collections import Counter
from collections.abc import Mapping, Sequence

import msgspec

from algorithms.cimap import to_cycles
from algorithms.cimap.cycles import Cycle
from algorithms.emg import EmgSettings, detect_activations, normalise_cycles
from streamer.analyses.cimap.sources import Source, Span
from streamer.core.window import SEAM_DOUBT_S, Window

_REMEMBERED_WINDOWS = 32
_MOST_BRIDGED_SHARE = 0.03  # interpolated samples read as rest, and CIMAP fills gaps up to this size

_NO_EMG = "no EMG for the whole cycle: it started late, ended early or has a gap"
_DEAD = "the signal is flat for a while: a dead electrode"


class NewCycles(msgspec.Struct):
    """What a window's `spans` gave for one channel: cycles, and how many were skipped for which reason."""

    spans: Sequence[Span]
    cycles: list[Cycle] = []
    skipped: Counter[str] = msgspec.field(default_factory=Counter)
    mains_hz: int | None = None
    clock_doubt_s: float | None = None


class CarriedCycles(msgspec.Struct, frozen=True):
    """What a channel carries. All its cycles have one source; `seen` are the spans already dealt with."""

    source: Source | None = None
    cycles: tuple[Cycle, ...] = ()
    forgotten: int = 0
    seen: tuple[Span, ...] = ()
    problem: str | None = None  # the usual reason for skipping a cycle, in the latest window that had any
    # Doubts about clocks, each with the number of cycles, forgotten ones included, up to its newest.
    doubts: tuple[tuple[float, int], ...] = ()

    @property
    def clock_doubt_s(self) -> float | None:
        """The largest under which any of its cycles was cut."""
        return max((seconds for seconds, _ in self.doubts), default=None)

    def with_best_source(
        self, ranked: Sequence[Source], offered: Mapping[Source, list[Span]]
    ) -> "CarriedCycles":
        """Start anew when a better source appears: cycles that were cut differently do not compare."""
        best = next((source for source in ranked if source == self.source or offered.get(source)), None)
        return (
            self if best == self.source else CarriedCycles(best, forgotten=self.forgotten + len(self.cycles))
        )

    def before(self, window: Window) -> "CarriedCycles":
        """Remember the spans seen only if this window may hold them again, for a clock can restart.

        Windows overlap at a seam, and where the user placed them so.
        """
        may_overlap = window.cut_before or window.mode in ("given", "markers")
        same_clock = all(end <= window.decided_at + SEAM_DOUBT_S for _, end in self.seen)
        return self if may_overlap and same_clock else msgspec.structs.replace(self, seen=())

    def unseen(self, spans: Sequence[Span]) -> list[Span]:
        """Those that no earlier window held."""
        return [span for span in spans if not any(start < sum(span) / 2 < end for start, end in self.seen)]

    def plus(self, new: NewCycles, bound: int) -> "CarriedCycles":
        """With the new cycles; beyond `bound`, the oldest go."""
        if not new.spans:
            return self
        together = (*self.cycles, *new.cycles)
        seen = (*self.seen, (new.spans[0][0], new.spans[-1][1]))[-_REMEMBERED_WINDOWS:]
        forgotten = self.forgotten + max(len(together) - bound, 0)
        problem = new.skipped.most_common(1)[0][0] if new.skipped else None
        doubts = [(seconds, until) for seconds, until in self.doubts if until > forgotten]
        if new.clock_doubt_s and new.cycles:
            doubts = [doubt for doubt in doubts if doubt[0] > new.clock_doubt_s]
            doubts.append((new.clock_doubt_s, self.forgotten + len(together)))
        return CarriedCycles(self.source, together[-bound:], forgotten, seen, problem, tuple(doubts))


def harvest(window: Window, channel: str, spans: Sequence[Span], settings: EmgSettings) -> NewCycles:
    """The activations in each span that the channel covers without a hole."""
    result = NewCycles(spans)
    if not spans:
        return result
    holes = window.bridged(channel)
    waiting = [span for span in spans if _share_in(span, holes) <= _MOST_BRIDGED_SHARE]
    for stretch in window.stretches(channel):
        first, last = stretch.time(-0.5), stretch.time(len(stretch))
        covered = [(start, end) for start, end in waiting if first <= start and end <= last]
        if not covered:
            continue
        waiting = sorted(set(waiting) - set(covered))
        found = detect_activations(stretch.values[:, 0], stretch.rate_hz, settings)
        result.mains_hz = found.mains_hz or result.mains_hz
        if found.problem:
            result.skipped[found.problem] += len(covered)
            continue
        alive = ~normalise_cycles(found.dead, stretch.rate_hz, covered, stretch.t0).any(axis=1)
        result.cycles += to_cycles(normalise_cycles(found.on, stretch.rate_hz, covered, stretch.t0)[alive])
        result.skipped[_DEAD] += int((~alive).sum())
    result.skipped[_NO_EMG] = len(spans) - len(result.cycles) - result.skipped.total()
    result.skipped = +result.skipped
    return result


def _share_in(span: Span, holes: Sequence[Span]) -> float:
    start, end = span
    lost = sum(min(end, b) - max(start, a) for a, b in holes if a < end and b > start)
    return lost / (end - start) if lost else 0.0
