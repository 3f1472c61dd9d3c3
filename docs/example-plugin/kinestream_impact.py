"""Hard landings: peaks of a shank's acceleration above a threshold.

Live, an impact is told the moment the threshold is crossed, in time for feedback to a runner. Its final
event lies on the peak, and says how high that was.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from algorithms import Signal
from streamer import (
    Analysis,
    Event,
    EventType,
    Finding,
    Measure,
    Plot,
    ReportSection,
    Tap,
    Track,
    Window,
    WindowRule,
)


@dataclass(frozen=True)
class ImpactSettings:
    threshold_m_s2: float = 50.0  # of the norm, gravity included
    min_gap_s: float = 0.4  # between two impacts of one leg

    def __post_init__(self) -> None:
        if not self.threshold_m_s2 > 9.81:
            raise ValueError("threshold_m_s2 must be above gravity, 9.81")
        if not 0 < self.min_gap_s <= 2:
            raise ValueError("min_gap_s must be above 0 and at most 2")

    def gap(self, rate_hz: float) -> int:
        """`min_gap_s` in samples."""
        return math.ceil(self.min_gap_s * rate_hz)


class Crossings:
    """The live detector. It counts samples, so it does not matter how they are cut into chunks."""

    def __init__(self, location: str, rate_hz: float, t0: float, settings: ImpactSettings) -> None:
        self._location, self._rate_hz, self._t0, self._settings = location, rate_hz, t0, settings
        self._seen = 0
        self._armed_from = 0

    def push(self, samples: NDArray[np.float64]) -> list[Finding]:
        above = np.linalg.norm(samples, axis=1) >= self._settings.threshold_m_s2
        findings = []
        for index in self._seen + np.flatnonzero(above):
            if index >= self._armed_from:
                self._armed_from = index + self._settings.gap(self._rate_hz)
                t = self._t0 + index / self._rate_hz
                findings.append(Finding("impact", t, t, {"location": self._location}, key=self._location))
        self._seen += len(samples)
        return findings


def describe(event: Event) -> str:
    """An impact's line in the terminal. Only a final one knows its peak."""
    where, peak = event.data["location"].replace("_", " "), event.data.get("peak_m_s2")
    return f"hard landing, {where}" + (f", {peak / 9.81:.1f} g" if peak else "")


def by_leg(impacts: Sequence[Event]) -> Iterator[dict[str, object]]:
    """A table with a row per leg."""
    for location in sorted({event.data["location"] for event in impacts}):
        peaks = [event.data["peak_m_s2"] for event in impacts if event.data["location"] == location]
        yield {"location": location, "impacts": len(peaks), "median_peak_m_s2": np.median(peaks)}


def plots(window: Window, impacts: Sequence[Event], settings: ImpactSettings) -> list[Plot]:
    """A window's figure: the signal, its peaks and the threshold."""
    acc = window.sensor(window.track, "acc")
    if acc is None:
        return []
    norm = Signal(np.linalg.norm(acc.values, axis=1), acc.rate_hz, acc.t0)
    peaks = [(event.start, event.data["peak_m_s2"]) for event in impacts]
    levels = {"Threshold": settings.threshold_m_s2}
    return [
        Plot("Shank acceleration", "m/s²", signals={"Norm": norm}, points={"Impact": peaks}, levels=levels)
    ]


class ImpactAnalysis(Analysis):
    """Each shank is a track, whose carry is the number of its impacts so far."""

    name = "impact"
    settings_type = ImpactSettings
    requires = "an accelerometer on a shank"
    event_types = (
        EventType(
            "impact",
            describe=describe,
            title="Hard landing",
            measures=[Measure("impact_peak", "Landing peak", "peak_m_s2", "m/s²")],
            schema={"required": ["location"]},
            final_schema={"required": ["peak_m_s2", "number"]},
        ),
    )

    @classmethod
    def report_section(cls) -> ReportSection:
        return ReportSection("Hard landings", tables={"impacts_by_leg": by_leg}, plots=plots)

    def tracks(self, channels: frozenset[str]) -> list[Track]:
        taps = [
            Tap(location, tuple(f"{location}_acc_{axis}" for axis in "xyz"))
            for location in ("left_shank", "right_shank", "shank")
        ]
        return [Track(tap.name, tap.channels, (tap,)) for tap in taps if channels.issuperset(tap.channels)]

    def rule(self) -> WindowRule:
        return WindowRule(idle_s=3.0, before_s=1.0, after_s=1.0)

    def detector(self, tap: Tap, rate_hz: float, t0: float) -> Crossings:
        return Crossings(tap.name, rate_hz, t0, self.settings)

    def finalize(self, window: Window, carry: int | None) -> tuple[list[Finding], int | None]:
        acc = window.sensor(window.track, "acc")
        if acc is None:
            return [], carry
        norm = np.linalg.norm(acc.values, axis=1)
        peaks, _ = find_peaks(norm, self.settings.threshold_m_s2, distance=self.settings.gap(acc.rate_hz))
        findings, count = [], carry or 0
        for peak in peaks:
            data = {"location": window.track, "peak_m_s2": norm[peak], "number": count + 1}
            finding = Finding("impact", acc.time(peak), acc.time(peak), data, key=window.track)
            if window.owns(finding):  # else the neighbouring window, which sees it too, counts it
                findings.append(finding)
                count += 1
        return findings, count
