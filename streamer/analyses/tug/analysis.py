"""The Timed Up and Go, and the activities of daily life that it is made of.

A window closes soon after any change of posture, so a test with pauses spans several. The window in which the
person sits down looks back for the rest of it (`lookback.py`).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import msgspec

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import has_sensor, sensor_channels
from algorithms.tug import Sensor, TugSettings
from algorithms.tug.bias import GyroscopeBias
from algorithms.tug.body import JOINTS, MIN_RATE_HZ, Body, align_sensors
from algorithms.tug.landmarks import BACK, LEADS, PHASES
from algorithms.tug.live import Moving, PostureDetector, Report, StoodUp, Turned
from algorithms.tug.method import analyze_body
from algorithms.tug.motion import samples
from algorithms.tug.results import Activity, Mobility, Pose, TugResult
from algorithms.tug.sequence import shortfall
from replay.items import Marker
from streamer.analyses.tug import doubts
from streamer.analyses.tug.chair_stands import may_begin_earlier, series_finding
from streamer.analyses.tug.events import EVENT_TYPES
from streamer.analyses.tug.lookback import (
    CONTEXT_S,
    LargeTurn,
    after_third_turn,
    earliest_start,
    recent_turns,
)
from streamer.core.analysis import Analysis, Detector, Tap, Track, WindowRule
from streamer.core.findings import Active, Close, Cue, Finding
from streamer.core.window import Window

_UNFINISHED_S = 0.4
_HANDLING_S = 1.25


class _Carry(msgspec.Struct, frozen=True):
    pose: Pose | None = None  # that joint angles are measured from
    turns: tuple[LargeTurn, ...] = ()  # of the last `max_test_s`
    swings: bool | None = None  # whether a lone sensor swung like a thigh in the last walk
    turned: tuple[float, ...] = ()  # what version 1.5 stored instead of `turns`: the last two middles
    gap_at: float | None = None  # where a gap last closed a window
    biases: dict[str, GyroscopeBias] = {}  # by location, as of `until`
    until: float = 0.0  # the last window's end


class TugAnalysis(Analysis):
    """One track of all the sensors that the method can use, watched live on the best of them."""

    name = "tug"
    event_types = EVENT_TYPES
    settings_type = TugSettings
    code_settings = ()
    requires = "an accelerometer and a gyroscope on the lower back, the trunk or a thigh"
    tolerance_s = 0.5

    def tracks(self, channels: frozenset[str]) -> Sequence[Track]:
        inertial = {
            at: (*sensor_channels(at, "acc"), *sensor_channels(at, "gyr"))
            for at in (*LEADS, "head")
            if has_sensor(channels, at, "acc") and has_sensor(channels, at, "gyr")
        }
        lead = next((at for at in inertial if at in LEADS), None)
        if lead is None:
            return []
        joints = [pair for pair in JOINTS.values() if all(has_sensor(channels, at, "quat") for at in pair)]
        used = [*inertial.values(), *(sensor_channels(at, "quat") for pair in joints for at in pair)]
        names = tuple(dict.fromkeys(name for sensor in used for name in sensor))
        return [Track("body", names, (Tap(lead, inertial[lead]),))]

    def rule(self) -> WindowRule:
        return WindowRule(lookback_s=self.settings.max_test_s + CONTEXT_S)

    def detector(self, tap: Tap, rate_hz: float, t0: float) -> Detector | None:
        return _LiveActivities(rate_hz, t0, tap.name not in BACK) if rate_hz >= 0.99 * MIN_RATE_HZ else None

    def on_marker(self, marker: Marker) -> bool:
        return marker.label.strip().casefold() == self.settings.calibrate_label.strip().casefold()

    def finalize(self, window: Window, carry: Any) -> tuple[Sequence[Finding], Any]:
        sensors = _sensors(window)
        before = _carried(carry, window.start, window.end, sensors)
        body, turns = self._body(window, sensors, before)
        if body is None:
            return self._incomplete(window, None), carry
        calibrations = [
            marker.t for marker in window.markers if marker.t is not None and self.on_marker(marker)
        ]
        found = analyze_body(body, self.settings, before.pose, calibrations)

        # What is still going on as the live detector closes the window is left to the next one.
        hurried = window.reason == "activity_ended" and body.ends_in_motion
        last = window.end - _UNFINISHED_S if hurried else math.inf
        just_turned = len(turns) >= 2 and turns[-1].middle > window.end - CONTEXT_S
        if hurried and just_turned and not _ends_a_test(found, turns[-1].middle, last):
            # Handling the sensor can blur into sitting down, and the next window would come too late.
            calm_until = window.end - _HANDLING_S
            # The last turns alone show whether it is worth analysing a long window again.
            for since in sorted({max(after_third_turn(turns), body.t0), body.t0}, reverse=True):
                calm = self._align(_between(sensors, since, calm_until), before)
                again = analyze_body(calm, self.settings, before.pose, calibrations) if calm else found
                if not _ends_a_test(again, turns[-1].middle, calm_until - _UNFINISHED_S / 2):
                    break
            else:
                found = again

        # A person who marks a window does so by eye, a little after the rise has begun.
        first = -math.inf if window.mode == "auto" or window.cut_before else window.start
        findings = [_test_finding(window, test) for test in found.tests if test.transitions[1] > first]
        if not findings:
            findings += self._incomplete(window, body)
        findings += [_activity_finding(window, activity, found.tests) for activity in found.activities]
        series = (series_finding(window, body, each, first, before.gap_at) for each in found.chair_stands)
        findings += filter(None, series)
        done = [finding for finding in findings if finding.end <= last or finding.key == "walk"]
        gap_at = window.end if window.reason == "gap" else before.gap_at
        biases = {at: motion.bias for at, motion in body.motions.items()}
        swings = body.detections[0].swings
        after = _Carry(found.pose, turns, swings, gap_at=gap_at, biases=biases, until=window.end)
        return done, msgspec.to_builtins(after)

    def _align(self, sensors: Mapping[str, Sensor], before: _Carry) -> Body | None:
        return align_sensors(sensors, self.settings, before.swings, before.biases)

    def _body(
        self, window: Window, sensors: Mapping[str, Sensor], before: _Carry
    ) -> tuple[Body | None, tuple[LargeTurn, ...]]:
        """The window with as much of the time before it as it needs, and the recent large turns."""
        settings, near = self.settings, window.start - 2 * CONTEXT_S
        chosen = window.mode != "auto" and not window.cut_before
        body = self._align(_between(sensors, -math.inf if chosen else near), before)
        if body is None:
            return None, before.turns
        turns = recent_turns(body, before.turns, window.start - settings.max_test_s, settings)
        if chosen or body.t0 >= near + 1:
            return body, turns
        whole = may_begin_earlier(window, body)
        first = -math.inf if whole else earliest_start(body, sensors, turns, window.start, settings)
        if first < near:
            body = self._align(_between(sensors, first), before)
        return body, turns

    def _incomplete(self, window: Window, body: Body | None) -> list[Finding]:
        """Why a window that a person chose holds no test."""
        if window.mode == "auto" or window.cut_before or window.cut_after:
            return []
        missing, reason = PHASES, "it holds too few samples"
        if withheld := [at for at in LEADS if window.lacks_gravity(at)]:
            reason = f"the accelerometer of {withheld[0]} does not show gravity"
        if body is not None:
            start, stop = samples(window.start - body.t0), samples(window.end - body.t0) + 1
            accounts = [shortfall(seen, max(start, 0), stop, self.settings) for seen in body.detections]
            missing, reason = min(accounts, key=lambda account: len(account.missing))
        attempted = 0 < len(missing) <= len(PHASES) / 2 and not {"stand_up", "sit_down"} <= set(missing)
        if window.mode == "whole" and not attempted:
            return []
        message = f"no complete Timed Up and Go in this window: {reason or 'found no ' + ', '.join(missing)}"
        return [Finding("tug_incomplete", window.start, window.end, {"missing": missing, "message": message})]

    @classmethod
    def report_section(cls) -> object:
        from streamer.analyses.tug.report import SECTION

        return SECTION


def _carried(carry: Any, start: float, end: float, sensors: Mapping[str, Sensor]) -> _Carry:
    """What the last window left, as it stands at the one from `start` to `end`."""
    before = msgspec.convert(carry or {}, _Carry)
    # Unless the samples have run on since, another device may be worn in the same place.
    biases = {
        at: before.biases[at].after(end - before.until)
        for at, sensor in sensors.items()
        if at in before.biases and sensor.gyr and sensor.gyr.t0 < before.until <= start + CONTEXT_S
    }
    turns = before.turns or tuple(LargeTurn(middle, middle, False) for middle in before.turned)
    return msgspec.structs.replace(before, turns=turns, biases=biases)


def _ends_a_test(found: Mobility, after: float, by: float) -> bool:
    return any(after < test.transitions[-1] <= by for test in found.tests)


def _sensors(window: Window) -> dict[str, Sensor]:
    """A window's sensors by location."""
    locations = dict.fromkeys(name.rsplit("_", 2)[0] for name in window.channels)
    return {at: Sensor(*(window.sensor(at, kind) for kind in ("acc", "gyr", "quat"))) for at in locations}


def _between(sensors: Mapping[str, Sensor], since: float, until: float = math.inf) -> dict[str, Sensor]:
    return {
        at: Sensor(*(signal and signal.between(since, until) for signal in (each.acc, each.gyr, each.quat)))
        for at, each in sensors.items()
    }


def _test_finding(window: Window, test: TugResult) -> Finding:
    joints = {name: asdict(joint) for name, joint in test.joints.items()}
    data = {
        "transitions": test.transitions,
        "phases": test.phases,
        "total_s": test.total_s,
        "turns": [asdict(turn) for turn in test.turns],
        "sensors": test.sensors,
        "steps": test.steps and {**test.steps, "total": sum(test.steps.values())},
        "range_of_motion": joints or None,
        "reference_pose": test.reference,
        "doubts": test.doubts,
        "guessed_transitions": test.guessed,
        **doubts.of_test(window, test),
    }
    return Finding("tug", test.transitions[0], test.transitions[-1], data)


def _activity_finding(window: Window, activity: Activity, tests: Sequence[TugResult]) -> Finding:
    data: dict[str, Any] = {"kind": activity.kind}
    if activity.turning:
        data |= asdict(activity.turning)
    if activity.kind == "walk":
        data["steps"] = activity.steps
    data |= doubts.of_activity(window, activity, tests)
    return Finding("activity", activity.start, activity.end, data, activity.kind)


class _LiveActivities:
    def __init__(self, rate_hz: float, t0: float, on_thigh: bool) -> None:
        self._rate_hz = rate_hz
        self._t0 = t0
        self._postures = PostureDetector(rate_hz, on_thigh)

    def push(self, samples: Floats) -> Sequence[Cue]:
        reports = self._postures.push(samples)
        return [self._cue(report) for report in reports] if reports else ()

    def _cue(self, report: Report) -> Cue:
        decided_at = self._time(report.decided)
        if isinstance(report, Moving):
            return Active(self._time(report.since), decided_at)
        if isinstance(report, Turned):
            data = {
                "kind": "turn",
                "angle_deg": abs(report.angle_deg),
                "direction": "left" if report.angle_deg > 0 else "right",
                "peak_rate_deg_s": report.peak_rate_deg_s,
            }
            return Finding(
                "activity", self._time(report.start), self._time(report.stop), data, "turn", decided_at
            )
        if isinstance(report, StoodUp):
            start, end, rise = (
                self._time(report.start),
                self._time(report.stop),
                {"kind": "stand_up", "count": report.number},
            )
            return Finding("activity", start, end, rise, "stand_up", decided_at)
        return Close(decided_at)

    def _time(self, sample: int) -> float:
        return self._t0 + sample / self._rate_hz
