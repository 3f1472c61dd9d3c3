"""Foot contacts and bouts of walking and running."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from algorithms.channels import SIDES, has_sensor, sensor_channels, side_of
from algorithms.gait import GaitSettings, gyro_contacts, sensorrun_contacts
from algorithms.gait.live_gyro import LiveLeg
from algorithms.gait.live_sensorrun import LiveSensorrun
from algorithms.gait.lobes import Limb
from algorithms.gait.measure import Accelerations, measure_steps, merge_legs
from algorithms.gait.sensorrun import gait_spans
from algorithms.gait.series import groups
from algorithms.gait.steps import Steps
from algorithms.signal import Signal
from streamer.analyses import gait_functions
from streamer.analyses.gait_events import LiveContacts, final_findings
from streamer.core.analysis import Analysis, Detector, Finding, Tap, Track, WindowRule
from streamer.core.window import Window

_SENSORRUN = tuple(
    name for at in ("left_shank", "right_shank", "lumbar") for name in sensor_channels(at, "acc")
)
_MIN_RATE_HZ = 10.0  # below this a swing is two or three samples


class GaitAnalysis(Analysis):
    """Both legs and the lower back are one track. Its carry is each gyroscope's sagittal axis."""

    name = "gait"
    settings_type = GaitSettings
    requires = (
        "a gyroscope on a shank or a foot (gait.method=gyro), "
        "or accelerometers on left_shank, right_shank and lumbar (gait.method=sensorrun)"
    )
    settings: GaitSettings

    def __init__(self, settings: GaitSettings) -> None:
        super().__init__(settings)
        self._aggregates = gait_functions.aggregates(settings)
        self._excursion = gait_functions.excursion(settings)
        self._own_detector = (
            gait_functions.UserFunction("detector", settings.detector) if settings.detector else None
        )

    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        legs = self._gyro_legs(channels)
        if legs:
            taps = [Tap(at, _present(channels, [at], ("gyr", "acc"))) for at in legs]
        elif self.settings.method != "gyro" and channels.issuperset(_SENSORRUN):
            taps = [Tap("sensorrun", _SENSORRUN)]
        else:
            return []
        wanted = [name for tap in taps for name in tap.channels]
        wanted += _present(channels, [*(_shank_of(at) for at in legs), "lumbar"], ("acc",))
        if self._own_detector:
            everywhere = [f"{side}_{limb}" for side in SIDES for limb in ("shank", "foot")]
            wanted += _present(channels, [*everywhere, "lumbar"], ("acc", "gyr"))
        return [Track("legs", tuple(dict.fromkeys(wanted)), tuple(taps))]

    def rule(self) -> WindowRule:
        # Enough before the first cue for the slow strides that the live detector needed to make up its mind.
        return WindowRule(idle_s=self.settings.idle_s, before_s=3.0, after_s=2.0, seam_s=10.0)

    def detector(self, tap: Tap, rate_hz: float, t0: float) -> Detector | None:
        if rate_hz < _MIN_RATE_HZ:
            return None
        if tap.name == "sensorrun":
            return LiveContacts(LiveSensorrun(rate_hz, t0, settings=self.settings))
        return LiveContacts(
            LiveLeg(rate_hz, t0, limb=_limb(tap.name), settings=self.settings), side_of(tap.name)
        )

    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        if self._own_detector:
            method, series = self.settings.detector or "", self._by_own_detector(window, self._own_detector)
        elif legs := self._gyro_legs(window.channels):
            method = "gyro"
            series, carry = self._by_gyro(window, legs, carry or {})
        else:
            method, series = "sensorrun", self._by_sensorrun(window)
        return final_findings(window, series, method, self.settings.metrics, self._aggregates), carry

    def _gyro_legs(self, channels: Collection[str]) -> list[str]:
        """Each leg's gyroscope, the shank's before the foot's; one without a side only if it is alone."""
        if self.settings.method == "sensorrun":
            return []

        def best(prefix: str) -> list[str]:
            return [
                prefix + limb for limb in ("shank", "foot") if has_sensor(channels, prefix + limb, "gyr")
            ][:1]

        return best("left_") + best("right_") or best("")

    def _by_gyro(
        self, window: Window, locations: list[str], axes: Mapping[str, list[float]]
    ) -> tuple[list[Steps], dict[str, list[float]]]:
        lumbar = window.sensor("lumbar", "acc")
        legs, shanks, learnt = {}, {}, dict(axes)
        for at in locations:
            gyr, acc, side = window.sensor(at, "gyr"), window.sensor(at, "acc"), side_of(at) or ""
            if not gyr or gyr.rate_hz < _MIN_RATE_HZ:
                continue
            known = np.array(axes[at]) if at in axes else None
            leg = gyro_contacts(gyr, acc, limb=_limb(at), lumbar=lumbar, axis=known, settings=self.settings)
            legs[side] = leg
            if leg.axis is not None:
                learnt[at] = leg.axis.tolist()
            if shank := acc if _limb(at) == "shank" else window.sensor(_shank_of(at), "acc"):
                shanks[side] = shank
        if not legs:
            return [], learnt
        return merge_legs(legs, Accelerations(shanks, lumbar), self._excursion, self.settings), learnt

    def _by_sensorrun(self, window: Window) -> list[Steps]:
        signal = window.signal(*_SENSORRUN)
        if not signal or signal.rate_hz < _MIN_RATE_HZ:
            return []
        rate_hz, automatic = signal.rate_hz, window.mode == "auto"
        left, right, sacrum = np.hsplit(signal.values, 3)
        spans = gait_spans(left, right, sacrum, rate_hz, self.settings)
        if spans and not automatic:
            spans = [slice(0, len(signal))]
        series = []
        for span in spans:
            found = sensorrun_contacts(left[span], right[span], sacrum[span], rate_hz, self.settings)
            if len(found.samples) < (self.settings.min_steps if automatic else 1):
                continue
            t0 = signal.time(span.start)
            shanks = {"left": Signal(left[span], rate_hz, t0), "right": Signal(right[span], rate_hz, t0)}
            acc = Accelerations(shanks, Signal(sacrum[span], rate_hz, t0))
            series.append(
                measure_steps(t0 + found.samples / rate_hz, found.sides, acc, self._excursion, self.settings)
            )
        return series

    def _by_own_detector(self, window: Window, detector: gait_functions.UserFunction) -> list[Steps]:
        names = [name.removesuffix("_x") for name in window.channels if name.endswith("_x")]
        sensors = {name: signal for name in names if (signal := window.sensor(*name.rsplit("_", 1)))}
        if not sensors:
            return []
        times, sides = detector.contacts(sensors)
        automatic = window.mode == "auto"
        shanks = {side: acc for side in SIDES if (acc := window.sensor(f"{side}_shank", "acc"))}
        lumbar = window.sensor("lumbar", "acc")
        series = []
        for group in groups(times, self.settings.max_pause_s if automatic else np.inf):
            at = times[group]
            if len(at) >= (self.settings.min_steps if automatic else 1):
                acc = Accelerations(
                    shanks, lumbar.between(at[0] - 0.5, at[-1] + 0.5) if lumbar and automatic else lumbar
                )
                series.append(measure_steps(at, sides[group], acc, self._excursion, self.settings))
        return series


def _limb(location: str) -> Limb:
    return "foot" if location.endswith("foot") else "shank"


def _shank_of(location: str) -> str:
    return location.replace("foot", "shank")


def _present(channels: Collection[str], locations: Sequence[str], kinds: Sequence[str]) -> tuple[str, ...]:
    """The channels of those of these sensors that are whole."""
    sensors = [(at, kind) for at in locations for kind in kinds if has_sensor(channels, at, kind)]
    return tuple(name for sensor in sensors for name in sensor_channels(*sensor))
