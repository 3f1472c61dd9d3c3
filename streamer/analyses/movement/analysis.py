"""Upper-limb movements by DynAMoS, each wrist by itself."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from algorithms.dsp.signal import Floats, Signal
from algorithms.dynamos import DynamosSettings
from algorithms.dynamos.live import Began, Ended, MovementDetector, Report
from algorithms.dynamos.method import Segmentation
from algorithms.sensors.channels import has_sensor, limb_locations, sensor_channels
from streamer.analyses.movement.events import EVENT_TYPES
from streamer.analyses.movement.walks import segment_window, witness_channels
from streamer.core.analysis import Analysis, Detector, Tap, Track, WindowRule
from streamer.core.findings import Active, Cue, Finding
from streamer.core.window import Window

# Rest on either side of an automatic window: enough for the filter to settle and the bias to show.
_MARGIN_S = 4.0
_CARRY_VERSION = 1


class _SwingTap(Tap):
    """A wrist whose detector mutes arm swing: its gyroscope, and then its accelerometer, if it has one."""


class MovementAnalysis(Analysis):
    """The carry holds the gyroscope's bias as last seen at rest, and where the last movement ended."""

    name = "movement"
    event_types = EVENT_TYPES
    settings_type = DynamosSettings
    requires = "a gyroscope on a wrist"
    confirms: ClassVar[Mapping[str, str]] = {"movement_start": "movement"}
    unstored: ClassVar[Mapping[str, Any]] = {"ignore_walking": False}

    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        taps = [Tap(at, sensor_channels(at, "gyr")) for at in limb_locations(channels, "wrist", "gyr")]
        return [Track(tap.name, tap.channels, (tap,)) for tap in taps]

    def automatic_tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        if not self.settings.ignore_walking:
            return self.tracks(channels)
        tracks = []
        for wrist in self.tracks(channels):
            acc = sensor_channels(wrist.key, "acc") if has_sensor(channels, wrist.key, "acc") else ()
            tap = _SwingTap(wrist.key, wrist.channels + acc)
            tracks.append(Track(wrist.key, wrist.channels, (tap,), acc + witness_channels(channels)))
        return tracks

    def rule(self) -> WindowRule:
        idle_s = self.settings.idle_s
        return WindowRule(idle_s=idle_s, before_s=_MARGIN_S, after_s=min(_MARGIN_S, idle_s))

    def detector(self, tap: Tap, rate_hz: float, t0: float) -> Detector:
        return _LiveWrist(tap, rate_hz, t0, self.settings)

    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        gyroscope = window.sensor(window.track, "gyr")
        if gyroscope is None:
            return [], carry
        carry = carry or {}
        reported_until = carry.get("reported_until") if window.cut_before else None
        found = segment_window(window, gyroscope, self.settings, carry.get("rest_bias"), reported_until)
        findings = [finding for finding in _findings(found, window.track) if window.owns(finding)]
        if findings:
            reported_until = findings[-1].end
        return findings, {"v": _CARRY_VERSION, "rest_bias": found.rest_bias, "reported_until": reported_until}

    @classmethod
    def report_section(cls) -> object:
        from streamer.analyses.movement.report import SECTION

        return SECTION


def _findings(found: Segmentation, location: str) -> list[Finding]:
    norm, findings = found.norm, []
    for (onset, offset), typical in zip(found.movements.tolist(), found.typical.tolist(), strict=True):
        data = {"location": location, "peak_rad_s": norm.values[onset : offset + 1].max(), "typical": typical}
        findings.append(Finding("movement", norm.time(onset), norm.time(offset), data, location))
    return findings


class _LiveWrist:
    def __init__(self, tap: Tap, rate_hz: float, t0: float, settings: DynamosSettings) -> None:
        self._location = tap.name
        self._rate_hz = rate_hz
        self._t0 = t0
        self._detector = MovementDetector(rate_hz, settings, mute_swings=isinstance(tap, _SwingTap))

    def push(self, samples: Floats) -> Sequence[Cue]:
        reports = self._detector.push(samples)
        return [self._cue(report) for report in reports] if reports else ()

    def gauge(self, gyroscope: Signal) -> tuple[Signal, float]:
        return self._detector.gauge(gyroscope)

    def _cue(self, report: Report) -> Cue:
        at, start, decided_at = self._location, self._time(report.onset), self._time(report.decided)
        if isinstance(report, Began):
            return Finding("movement_start", start, start, {"location": at}, at, decided_at)
        if isinstance(report, Ended):
            data = {"location": at, "peak_rad_s": report.peak_rad_s}
            return Finding("movement", start, self._time(report.offset), data, at, decided_at)
        return Active(start, decided_at)

    def _time(self, sample: int) -> float:
        return self._t0 + sample / self._rate_hz
