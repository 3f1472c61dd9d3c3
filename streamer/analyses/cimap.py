"""The `cimap` analysis: EMG, cut into cycles and gathered across bouts, to patterns of activation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec

from algorithms.channels import split_channel
from algorithms.cimap import CimapSettings, Patterns, cluster_cycles, to_binary
from algorithms.emg import EmgSettings
from replay.activation_table import format_activation_table
from replay.items import Marker
from streamer.analyses.cimap_cycles import Gathered, Harvest, harvest
from streamer.analyses.cimap_sources import Choice, Span, cycles_by_source, marker_side, sources_for
from streamer.core.analysis import Analysis, Finding, Track
from streamer.core.window import Window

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
    settings_type = CimapAnalysisSettings
    requires = "EMG channels, named like emg_TA_L"
    needs = ("gait", "movement")
    settings: CimapAnalysisSettings

    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        emg = tuple(sorted(name for name in channels if split_channel(name).kind == "emg"))
        return [Track("emg", emg)] if emg else []

    def on_marker(self, marker: Marker) -> bool:
        return self.settings.cycles in ("auto", "markers") and marker_side(marker.label) is not None

    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        offered = cycles_by_source(window)
        kinds = {source.kind for source in offered}
        before = _unpack(carry)
        rows: dict[str, Gathered] = {}
        fresh: dict[str, list[Span]] = {}
        harvests: dict[str, Harvest] = {}
        # A window that follows another analysis may be none of ours: an arm's, while the EMG is the legs'.
        concerns_us, has_cycles = window.follows is None, False
        for channel in window.channels:
            label = channel.removeprefix("emg_")
            ranked = sources_for(channel, window.channels, self.settings.cycles)
            row = before.get(label, Gathered()).with_best_source(ranked, offered).on_clock_of(window)
            spans = offered.get(row.source, []) if row.source else []
            concerns_us |= row.source is None and any(source.kind in kinds for source in ranked)
            has_cycles |= bool(spans)
            fresh[label] = row.unseen(spans)
            harvests[label] = harvest(window, channel, fresh[label], self.settings.emg)
            rows[label] = row.plus(fresh[label], harvests[label].cycles, self.settings.max_cycles)

        new_spans = [span for spans in fresh.values() for span in spans]
        if not new_spans and (has_cycles or not concerns_us):
            return [], carry
        sources = {str(rows[label].source) for label, spans in fresh.items() if spans}
        finding = Finding(
            "cimap",
            min((start for start, _ in new_spans), default=window.start),
            max((end for _, end in new_spans), default=window.end),
            self._data(rows, harvests),
            key=",".join(sorted(sources)),
            files=self._files(rows),
        )
        return [finding], {"v": _CARRY_VERSION, "rows": msgspec.to_builtins(before | rows)}

    def _data(self, rows: Mapping[str, Gathered], harvests: Mapping[str, Harvest]) -> dict[str, Any]:
        patterns = cluster_cycles({label: row.cycles for label, row in rows.items()}, self.settings).muscles
        muscles = {label: _muscle_data(patterns[label], rows[label], harvests[label]) for label in rows}
        data: dict[str, Any] = {
            "cycles_used": sum(muscle.cycles_used for muscle in patterns.values()),
            "muscles": muscles,
        }
        if not any(muscle.clusters for muscle in patterns.values()):
            data["message"] = _summary({label: muscle["reason"] for label, muscle in muscles.items()})
        return data

    def _files(self, rows: Mapping[str, Gathered]) -> dict[str, bytes]:
        if not self.settings.save_table:
            return {}
        table = {label: to_binary(row.cycles) for label, row in rows.items() if row.cycles}
        return {"activations.csv": format_activation_table(table)} if table else {}


def _unpack(carry: Any) -> dict[str, Gathered]:
    if carry is None or carry.get("v") != _CARRY_VERSION:
        return {}
    return msgspec.convert(carry["rows"], dict[str, Gathered])


def _muscle_data(patterns: Patterns, row: Gathered, new: Harvest) -> dict[str, Any]:
    reason = patterns.reason
    if not row.cycles:
        reason = new.skipped.most_common(1)[0][0] if new.skipped else _NO_CYCLES
    return msgspec.to_builtins(patterns) | {
        "reason": reason,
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
