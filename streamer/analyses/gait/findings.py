"""Gait's results as findings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.gait.back.live import LiveBack
from algorithms.gait.bouts import Aggregate, by_activity, summarize
from algorithms.gait.legs.live import LiveLeg
from algorithms.gait.live import Contact, PossibleGait
from algorithms.gait.sensorrun.live import LiveSensorrun
from algorithms.gait.settings import METRICS
from algorithms.gait.steps import Steps, joined
from streamer.analyses.gait.doubts import GaitDoubts
from streamer.core.findings import Active, Cue, Finding
from streamer.core.window import Window

# One sensor sees one contact at a time. So its final supersedes the provisional, whatever their sides.
_BACK_KEY = "back"
_NEAR_S = 0.1
_ALWAYS = ("stride_length_m", "speed_m_s")  # a list of metrics from before they existed must not hide them
_TERRAINS = {0: "level", 1: "stairs_up", -1: "stairs_down"}
_TURNING = {0: False, 1: True}


class LiveContacts:
    """A live detector whose results are cues. `side` is that of a detector which watches one leg."""

    def __init__(self, detector: LiveLeg | LiveSensorrun | LiveBack, side: str | None = None) -> None:
        self._detector, self._side = detector, side

    def push(self, samples: Floats) -> Sequence[Cue]:
        found = self._detector.push(samples)
        return [self._cue(each) for each in found] if found else []

    def learnt(self) -> list[float]:
        return list(self._detector.trunk.forward) if isinstance(self._detector, LiveBack) else []

    def recall(self, learnt: list[float]) -> None:
        if isinstance(self._detector, LiveBack):
            self._detector.trunk.forward = learnt

    def _cue(self, found: Contact | PossibleGait) -> Cue:
        if isinstance(found, PossibleGait):
            return Active(found.time, found.decided_at)
        side = found.side or self._side
        key = _BACK_KEY if isinstance(self._detector, LiveBack) else side or ""
        return Finding("foot_contact", found.time, found.time, {"side": side}, key, found.decided_at)


def final_findings(
    window: Window,
    series: Sequence[Steps],
    method: str,
    metrics: Sequence[str],
    aggregates: Mapping[str, Aggregate],
    doubts: GaitDoubts,
) -> list[Finding]:
    """The contacts that the window owns, and the bouts that they make up.

    An automatic window has a bout for each series of steps. Any other window was chosen as one bout.
    """
    automatic = window.mode == "auto"
    if automatic:
        bouts = [bout for steps in series for bout in by_activity(steps)]
    else:
        bouts = [joined(series)] if series else []
    holes = {hole for channel in window.channels for hole in window.bridged(channel)}
    findings = []
    for bout in bouts:
        contacts = _contacts(bout, method, metrics, holes, doubts)
        owned = np.array([window.owns(contact) for contact in contacts])
        # An unidentified step has no event by which to tell whether the window before has counted it.
        owned &= bout.identified | (bout.times >= window.start)
        if not (owned & bout.identified).any():
            continue
        findings += [contacts[i] for i in np.flatnonzero(owned & bout.identified).tolist()]
        own = bout[owned]
        start, end = (float(own.times[0]), float(own.times[-1])) if automatic else (window.start, window.end)
        summary = summarize(own, metrics, aggregates) | doubts.of_bout(own, float(_until(own).max()))
        if method == "back":
            _forget_variability(summary)
        findings.append(
            Finding("gait_bout", start, end, {"method": method, "duration_s": end - start, **summary})
        )
    return findings


def _forget_variability(summary: dict[str, Any]) -> None:
    """The back's lengths are each a mean over a few strides, so their spread is not the person's."""
    for metrics in (summary["metrics"], summary["straight"]["metrics"]):
        for name in metrics.keys() & _ALWAYS:
            for figures in metrics[name].values():
                figures |= dict.fromkeys(figures.keys() & {"sd", "cv"})


def _until(steps: Steps) -> Floats:
    """The end of what each contact's figures describe."""
    return steps.times + np.fmax(np.fmax(steps.metrics["stride_time_s"], steps.metrics["step_time_s"]), 0.0)


def _contacts(
    steps: Steps,
    method: str,
    metrics: Sequence[str],
    holes: Iterable[tuple[float, float]],
    doubts: GaitDoubts,
) -> list[Finding]:
    """A finding per step. It is `interpolated` if lost samples lie near its contact or within its stride."""
    until, sides = _until(steps), steps.sides.tolist()
    interpolated = np.zeros(len(steps), dtype=bool)
    for start, end in holes:
        interpolated |= (start <= until + _NEAR_S) & (end >= steps.times - _NEAR_S)
    columns: dict[str, list[Any]] = {
        name: steps.metrics[name].tolist() if name in metrics else [math.nan] * len(steps)
        for name in METRICS
        if name not in _ALWAYS
    }
    columns |= {"valid_step": steps.valid.tolist(), "valid_stride": steps.valid_stride.tolist()}
    columns["interpolated"] = interpolated.tolist()
    columns |= {name: steps.metrics[name].tolist() for name in _ALWAYS}
    columns["terrain"] = [_TERRAINS.get(climb) for climb in steps.metrics["climb"].tolist()]
    columns["turning"] = [_TURNING.get(turning) for turning in steps.metrics["turning"].tolist()]
    names, rows = ("side", *columns), zip([side or None for side in sides], *columns.values(), strict=True)
    marks = doubts.of_contacts(steps, until.tolist())
    keys = [_BACK_KEY] * len(steps) if method == "back" else sides
    return [
        Finding("foot_contact", time, time, dict(zip(names, row, strict=True), **doubt), key)
        for time, row, doubt, key in zip(steps.times.tolist(), rows, marks, keys, strict=True)
    ]
