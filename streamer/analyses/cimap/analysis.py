"""The `cimap` analysis: EMG, cut into cycles and gathered across bouts, to patterns of activation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec

from algorithms.cimap import CimapSettings, Patterns, cluster_cycles, to_binary
from algorithms.emg import EmgSettings
from replay.cimap_tables import format_activation_table
from replay.items import Marker
from streamer.analyses.cimap.cycles import CarriedCycles, NewCycles, harvest
from streamer.analyses.cimap.events import EVENT_TYPES
from streamer.analyses.cimap.sources import (
    Choice,
    Source,
    Span,
    clock_doubt_s,
    cycles_by_source,
    emg_channels,
    is_due,
    marker_side,
    sources_for,
    watched_channels,
)
from streamer.core.analysis import Analysis, Track
from streamer.core.findings import Finding
from streamer.core.window import Window
from streamer.presentation.doubt import largest, marks

_CARRY_VERSION = 1
_NO_CYCLES = (
    "no cycles on this side: they come from foot contacts, from contact_left and contact_right markers, "
    "or from wrist movements (see cimap.cycles)"
)


@dataclass(frozen=True)
class CimapAnalysisSettings(CimapSettings):
    """The `cimap` settings: the method's constants, and how cycles are made and kept."""

    cycles: Choice = "auto"
    max_cycles: int = 600
    save_table: bool = True
    emg: EmgSettings = field(default_factory=EmgSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_cycles < self.min_cycles:
            raise ValueError("max_cycles must be at least min_cycles")


class CimapAnalysis(Analysis):
    """All EMG channels form one track, because the two sides of a muscle are clustered together."""

    name = "cimap"
    event_types = EVENT_TYPES
    settings_type = CimapAnalysisSettings
    requires = "EMG channels, named like emg_TA_L"
    needs = ("gait", "movement")
    settings: CimapAnalysisSettings

    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        emg = emg_channels(channels)
        return [Track("emg", (*emg, *watched_channels(channels)))] if emg else []

    def on_marker(self, marker: Marker) -> bool:
        return self.settings.cycles in ("auto", "markers") and marker_side(marker.label) is not None

    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        earlier = _unpack(carry)
        last_contacts = {row.source: row.seen[-1][1] for row in earlier.values() if row.source and row.seen}
        offered = cycles_by_source(window, last_contacts)
        emg = emg_channels(window.channels)
        rows: dict[str, CarriedCycles] = {}
        harvests: dict[str, NewCycles] = {}
        for channel in emg:
            label = channel.removeprefix("emg_")
            ranked = sources_for(channel, emg, self.settings.cycles)
            row = earlier.get(label, CarriedCycles()).with_best_source(ranked, offered)
            spans: list[Span] = []
            if (source := row.source) and source in offered and is_due(source, window):
                row = row.before(window)
                spans = row.unseen(offered[source])
            harvests[label] = harvest(window, channel, spans, self.settings.emg)
            if source and spans:
                harvests[label].clock_doubt_s = clock_doubt_s(
                    window, channel, source, (spans[0][0], spans[-1][1])
                )
            rows[label] = row.plus(harvests[label], self.settings.max_cycles)

        spans = [span for new in harvests.values() for span in new.spans]
        if not spans and not _owes_an_answer(window, rows.values(), offered):
            return [], carry
        sources = {rows[label].source for label, new in harvests.items() if new.spans}
        finding = Finding(
            "cimap",
            min((start for start, _ in spans), default=window.start),
            max((end for _, end in spans), default=window.end),
            self._data(rows, harvests),
            key=",".join(sorted(f"{source.kind}/{source.side}" for source in sources if source)),
            files=self._files(rows),
        )
        return [finding], {"v": _CARRY_VERSION, "rows": msgspec.to_builtins(earlier | rows)}

    def _data(self, rows: Mapping[str, CarriedCycles], harvests: Mapping[str, NewCycles]) -> dict[str, Any]:
        patterns = cluster_cycles({label: row.cycles for label, row in rows.items()}, self.settings).muscles
        muscles = {label: _muscle_data(patterns[label], rows[label], harvests[label]) for label in rows}
        data: dict[str, Any] = {
            "cycles_used": sum(muscle.cycles_used for muscle in patterns.values()),
            "muscles": muscles,
        }
        if not any(muscle.clusters for muscle in patterns.values()):
            data["message"] = _summary({label: muscle["reason"] for label, muscle in muscles.items()})
        return data | marks({label: _doubt_s(label, rows, patterns) for label in rows})

    def _files(self, rows: Mapping[str, CarriedCycles]) -> dict[str, bytes]:
        if not self.settings.save_table:
            return {}
        table = {label: to_binary(row.cycles) for label, row in rows.items() if row.cycles}
        return {"activations.csv": format_activation_table(table)} if table else {}

    @classmethod
    def report_section(cls) -> object:
        from streamer.analyses.cimap.report import SECTION

        return SECTION


def _owes_an_answer(
    window: Window, rows: Iterable[CarriedCycles], offered: Mapping[Source, list[Span]]
) -> bool:
    """Whether a window without new cycles gets an event all the same.

    One that the user chose does. An automatic one may merely overlap another, or follow an arm while the EMG
    is the legs'; it gets one only if it held contacts and no muscle has ever had a cycle.
    """
    had_contacts = any(source.kind != "movement" for source in offered)
    return window.mode != "auto" or (had_contacts and not any(row.source for row in rows))


def _doubt_s(label: str, rows: Mapping[str, CarriedCycles], patterns: Mapping[str, Patterns]) -> float | None:
    """Both sides of a muscle are clustered together, so a doubt about either concerns both."""
    sides = (row for other, row in rows.items() if patterns[other].muscle == patterns[label].muscle)
    return largest(row.clock_doubt_s for row in sides) if rows[label].cycles else None


def _unpack(carry: Any) -> dict[str, CarriedCycles]:
    if carry is None or carry.get("v") != _CARRY_VERSION:
        return {}
    return msgspec.convert(carry["rows"], dict[str, CarriedCycles])


def _muscle_data(patterns: Patterns, row: CarriedCycles, new: NewCycles) -> dict[str, Any]:
    return msgspec.to_builtins(patterns) | {
        "reason": patterns.reason if row.cycles else row.problem or _NO_CYCLES,
        "cycle_source": row.source.kind if row.source else None,
        "cycles_new": len(new.cycles),
        "cycles_skipped": dict(new.skipped),
        "cycles_forgotten": row.forgotten,
        "mains_hz": new.mains_hz,
    }


def _summary(reasons: Mapping[str, str]) -> str:
    labels: dict[str, list[str]] = {}
    for label, reason in reasons.items():
        labels.setdefault(reason, []).append(label)
    return "no muscle patterns: " + "; ".join(f"{', '.join(names)}: {why}" for why, names in labels.items())
