"""Foot contacts and bouts of walking and running."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from algorithms.gait import GaitSettings
from algorithms.gait.back.live import LiveBack
from algorithms.gait.legs.both_legs import cross_checked
from algorithms.gait.legs.live import LiveLeg
from algorithms.gait.legs.lobes import limb_of
from algorithms.gait.legs.method import analyse_leg
from algorithms.gait.measure import Accelerations, given_series, merge_legs, sensorrun_series
from algorithms.gait.sensorrun.live import LiveSensorrun
from algorithms.gait.steps import Steps
from algorithms.sensors.channels import SIDES, group_sensors, has_sensor, sensor_channels, side_of
from streamer.analyses.gait import user_functions
from streamer.analyses.gait.back import PLACE, back_series
from streamer.analyses.gait.doubts import GaitDoubts, against, between_legs
from streamer.analyses.gait.events import EVENT_TYPES
from streamer.analyses.gait.findings import LiveContacts, final_findings
from streamer.analyses.gait.notices import about_legs, new_notices
from streamer.core.analysis import Analysis, Detector, Tap, Track, WindowRule
from streamer.core.findings import Finding
from streamer.core.window import Window

_SENSORRUN = tuple(
    name for at in ("left_shank", "right_shank", "lumbar") for name in sensor_channels(at, "acc")
)
_MIN_RATE_HZ = 10.0  # below this a swing is two or three samples
_TOLD = "told"


class GaitAnalysis(Analysis):
    """Both legs and the lower back are one track. Without the legs' sensors, the lower back is another.

    Its carry is each gyroscope's sagittal axis by location, and under "told" the notices that still hold.
    """

    name = "gait"
    event_types = EVENT_TYPES
    settings_type = GaitSettings
    code_settings = ("detector", "excursion", "aggregates")
    requires = (
        "a gyroscope on a shank or a foot (gait.method=gyro), "
        "accelerometers on left_shank, right_shank and lumbar (gait.method=sensorrun), "
        "or an accelerometer on the lower back, lumbar (gait.method=back)"
    )
    settings: GaitSettings

    def __init__(self, settings: GaitSettings) -> None:
        super().__init__(settings)
        self._aggregates = user_functions.aggregates(settings)
        self._excursion = user_functions.excursion(settings)
        self._own_detector = (
            user_functions.UserFunction("detector", settings.detector) if settings.detector else None
        )

    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        legs = self._gyro_legs(channels)
        if legs:
            taps = [Tap(at, _present(channels, [at], ("gyr", "acc"))) for at in legs]
        elif self._has_sensorrun(channels):
            taps = [Tap("sensorrun", _SENSORRUN)]
        elif self._has_back(channels):
            taps = [Tap("back", _present(channels, [PLACE], ("acc", "gyr")))]
        else:
            return []
        wanted = [name for tap in taps for name in tap.channels]
        wanted += _present(channels, [*(_shank_of(at) for at in legs), "lumbar"], ("acc",))
        if self._own_detector:
            everywhere = [f"{side}_{limb}" for side in SIDES for limb in ("shank", "foot")]
            wanted += _present(channels, [*everywhere, "lumbar"], ("acc", "gyr"))
        return [
            Track("back" if taps[0].name == "back" else "legs", tuple(dict.fromkeys(wanted)), tuple(taps))
        ]

    def rule(self) -> WindowRule:
        # Before the first cue lie the slow strides that the live detector needed to make up its mind, and
        # beyond a seam it takes a few of the slowest to tell that they are gait.
        seam_s = 4 * self.settings.max_pause_s
        return WindowRule(idle_s=self.settings.idle_s, before_s=3.0, after_s=2.0, seam_s=seam_s)

    def detector(self, tap: Tap, rate_hz: float, t0: float) -> Detector | None:
        if rate_hz < _MIN_RATE_HZ:
            return None
        if tap.name == "sensorrun":
            return LiveContacts(LiveSensorrun(rate_hz, t0, settings=self.settings))
        if tap.name == "back":
            return LiveContacts(LiveBack(rate_hz, t0))
        return LiveContacts(
            LiveLeg(rate_hz, t0, limb=limb_of(tap.name), settings=self.settings), side_of(tap.name)
        )

    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        if self._own_detector:
            series = self._by_own_detector(window, self._own_detector)
            return self._findings(window, series, self.settings.detector or ""), carry
        if window.track == "back":
            return self._by_back(window, carry or {})
        if legs := self._gyro_legs(window.channels):
            return self._by_gyro(window, legs, carry or {})
        return self._findings(window, self._by_sensorrun(window), "sensorrun"), carry

    def _gyro_legs(self, channels: Collection[str]) -> list[str]:
        """Each leg's gyroscope, the shank's before the foot's; one without a side only if it is alone."""
        if self.settings.method not in ("auto", "gyro"):
            return []

        def best(prefix: str) -> list[str]:
            return [
                prefix + limb for limb in ("shank", "foot") if has_sensor(channels, prefix + limb, "gyr")
            ][:1]

        return best("left_") + best("right_") or best("")

    def _has_sensorrun(self, channels: frozenset[str]) -> bool:
        return self.settings.method in ("auto", "sensorrun") and channels.issuperset(_SENSORRUN)

    def _has_back(self, channels: frozenset[str]) -> bool:
        """A user's own detector may count on the legs, so it gets the back alone only when asked to."""
        chosen = self.settings.method == "back" or (self.settings.method == "auto" and not self._own_detector)
        return chosen and has_sensor(channels, PLACE, "acc")

    def _by_back(self, window: Window, carry: Mapping[str, Any]) -> tuple[list[Finding], Any]:
        acc = window.sensor(PLACE, "acc")
        if not acc or acc.rate_hz < _MIN_RATE_HZ:
            return [], carry
        series, about = back_series(window, acc, self._excursion, self.settings)
        # Stairs and runs come every day, and their lengths are null by design: once is enough.
        notices, told = new_notices(window, about, carry.get(_TOLD, []), forget=False)
        return [*self._findings(window, series, "back"), *notices], {_TOLD: told}

    def _by_gyro(
        self, window: Window, locations: list[str], carry: Mapping[str, Any]
    ) -> tuple[list[Finding], Any]:
        lumbar = window.sensor("lumbar", "acc")
        legs, shanks, learnt = {}, {}, dict(carry)
        for at in locations:
            gyr, acc = window.sensor(at, "gyr"), window.sensor(at, "acc")
            if not gyr or gyr.rate_hz < _MIN_RATE_HZ:
                continue
            known = np.array(carry[at]) if at in carry else None
            lost = {span for kind in ("gyr", "acc") for span in window.bridged(f"{at}_{kind}_x")}
            # A quarter of a stride off, the bounce of a walker's back is that of a runner's.
            back = None if against(window, at, "lumbar") else lumbar
            leg = legs[at] = analyse_leg(gyr, acc, limb_of(at), back, known, sorted(lost), self.settings)
            if leg.contacts.axis is not None:
                learnt[at] = leg.contacts.axis.tolist()
            if shank := acc if limb_of(at) == "shank" else window.sensor(_shank_of(at), "acc"):
                shanks[side_of(at) or ""] = shank
        apart_s = between_legs(window, locations) or 0.0
        checked = cross_checked(legs, apart_s)
        by_side = {side_of(at) or "": leg for at, leg in checked.items()}
        acc_of = Accelerations(shanks, lumbar)
        series = merge_legs(by_side, acc_of, self._excursion, self.settings, apart_s) if legs else []
        findings = self._findings(window, series, "gyro", locations)
        about = about_legs(window, checked, series, self.tolerance_s)
        notices, learnt[_TOLD] = new_notices(window, about, carry.get(_TOLD, []), forget=bool(series))
        return [*findings, *notices], learnt

    def _findings(
        self, window: Window, series: Sequence[Steps], method: str, gyroscopes: Sequence[str] = ()
    ) -> list[Finding]:
        doubts = GaitDoubts(window, self.settings.metrics, gyroscopes)
        return final_findings(window, series, method, self.settings.metrics, self._aggregates, doubts)

    def _by_sensorrun(self, window: Window) -> list[Steps]:
        acc = window.signal(*_SENSORRUN)
        if not acc or acc.rate_hz < _MIN_RATE_HZ:
            return []
        return sensorrun_series(acc, window.mode != "auto", self._excursion, self.settings)

    def _by_own_detector(self, window: Window, detector: user_functions.UserFunction) -> list[Steps]:
        sensors = {
            f"{at}_{kind}": signal
            for at, kind in group_sensors(window.channels)
            if (signal := window.sensor(at, kind))
        }
        if not sensors:
            return []
        shanks = {side: sensors[f"{side}_shank_acc"] for side in SIDES if f"{side}_shank_acc" in sensors}
        acc = Accelerations(shanks, sensors.get("lumbar_acc"))
        times, sides = detector.contacts(sensors)
        return given_series(times, sides, acc, window.mode != "auto", self._excursion, self.settings)

    @classmethod
    def report_section(cls) -> object:
        from streamer.analyses.gait.report import SECTION

        return SECTION


def _shank_of(location: str) -> str:
    return location.replace("foot", "shank")


def _present(channels: Collection[str], locations: Sequence[str], kinds: Sequence[str]) -> tuple[str, ...]:
    """The channels of those of these sensors that are whole."""
    sensors = [(at, kind) for at in locations for kind in kinds if has_sensor(channels, at, kind)]
    return tuple(name for sensor in sensors for name in sensor_channels(*sensor))
