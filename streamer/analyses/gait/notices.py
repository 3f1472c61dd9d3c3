"""What gait says about its own results, as `sensor` events: a leg without steps, and why a figure is null.

Each notice is given once. One about the legs comes again after a walk to which it did not apply.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from algorithms.dsp.series import norm, runs
from algorithms.gait.bouts import by_activity, representative
from algorithms.gait.legs.method import Leg
from algorithms.gait.legs.motion import MIN_RATE_HZ
from algorithms.gait.legs.travel import MIN_RUNNING_RATE_HZ
from algorithms.gait.steps import Steps
from algorithms.sensors.channels import side_of
from streamer.analyses.gait.doubts import between_legs
from streamer.core.findings import Finding
from streamer.core.window import Window

_LONE_CONTACTS = 5  # of one foot in a row
_MOVES_ALIKE = 0.3  # of the other leg's mean angular speed
_MANY_RETRACTED, _RETRACTED_SHARE, _TOGETHER_S = 10, 0.3, 0.1

_HINDRANCES: Mapping[str, str] = {
    "no_accelerometer": "it has no working accelerometer; record that beside the gyroscope",
    "gravity": "its acceleration at rest is not 9.8 m/s²; check its unit, and record it with gravity",
    "rate": "its rate is too low; a foot needs {foot:g} Hz, and a shank {shank:g} Hz".format_map(MIN_RATE_HZ),
    "running_rate": f"its rate is too low for running, which needs {MIN_RUNNING_RATE_HZ:g} Hz",
    "clipped": "its readings reach the end of their range; set it to ±16 g and ±2000 °/s",
    "lost": "too many of its samples were lost",
    "on_the_spot": "a shank does not stand still in turning on the spot; a sensor on the foot does",
    "misfit": "it does not stand still between swings; check that it is strapped on firmly, and its place",
    "feet_disagree": "one goes much further than the other; check their calibration, and that both are firm",
}


class Notice(NamedTuple):
    """`key` tells notices apart, and `time` is when its cause began."""

    key: str
    time: float
    data: dict[str, object]


def about_legs(
    window: Window, legs: Mapping[str, Leg], series: Sequence[Steps], tolerance_s: float
) -> list[Notice]:
    """The notices for a window's legs, by location."""
    return [
        *_no_steps(window, legs, series),
        *_too_few_lengths(window, legs, series),
        *_retracted(window, series, tolerance_s),
    ]


def no_length(cause: str, locations: list[str], time: float, message: str) -> Notice:
    data = {"state": "no_stride_length", "reason": cause, "locations": locations, "message": message}
    return Notice(f"no_stride_length/{cause}", time, dict(data))


def new_notices(
    window: Window, notices: Sequence[Notice], told: Sequence[str], forget: bool
) -> tuple[list[Finding], list[str]]:
    """The notices that are not among those `told`, and what is told now: with `forget`, only what applies."""
    first = {notice.key: notice for notice in reversed(notices)}
    findings = []
    for key, time, data in first.values():
        if key not in told:
            at = min(max(time, window.start), np.nextafter(window.end, window.start))
            findings.append(Finding("sensor", at, at, {"stream": None, **data}, key))
    return findings, sorted({*first, *(() if forget else told)})


def _no_steps(window: Window, legs: Mapping[str, Leg], series: Sequence[Steps]) -> Iterator[Notice]:
    """Where one foot steps on and on, although the other has a sensor too.

    It must do so for longer than their clocks may be apart, for the other's steps would then lie elsewhere.
    """
    apart_s = between_legs(window, list(legs)) or 0.0
    for at, other in permutations(legs, 2):
        for steps in series:
            for first, stop in runs(steps.sides != side_of(at)).tolist():
                if stop - first < _LONE_CONTACTS:
                    continue
                start, end = steps.times[first], steps.times[stop - 1]
                lone = (steps.times[first:stop] >= start + apart_s).sum()
                if lone < _LONE_CONTACTS or (own := _mean_speed(window, at, start, end)) is None:
                    continue
                if own >= _MOVES_ALIKE * (_mean_speed(window, other, start, end) or 0.0):
                    what = f"moved like {other} for {end - start:.0f} s, but no step was found in it"
                else:
                    what = f"hardly moved while {other} walked for {end - start:.0f} s"
                message = f"{at} {what}, so steps are missing; check that it is strapped firmly to that leg"
                yield Notice(
                    f"no_steps/{at}", start, {"state": "no_steps", "location": at, "message": message}
                )


def _mean_speed(window: Window, location: str, start: float, end: float) -> float | None:
    """None where the sensor was silent for part of the span, which is reported elsewhere."""
    gyr = window.sensor(location, "gyr")
    if not gyr or gyr.t0 > start or gyr.end < end:
        return None
    return float(norm(gyr.between(start, end).values).mean())


def _too_few_lengths(window: Window, legs: Mapping[str, Leg], series: Sequence[Steps]) -> Iterator[Notice]:
    """The commonest cause, for each bout in which a leg has too few lengths. Legs may share a notice."""
    for bout in (bout for steps in series for bout in by_activity(steps)):
        places = defaultdict(list)
        for at, leg in legs.items():
            within = (leg.contacts.times >= bout.times[0]) & (leg.contacts.times <= bout.times[-1])
            causes = Counter(cause for cause in leg.travel.hindrance[within].tolist() if cause)
            if causes and not representative(leg.travel.length_m[within]):
                cause = causes.most_common(1)[0][0]
                withheld = cause == "no_accelerometer" and window.lacks_gravity(at)
                places["gravity" if withheld else cause].append(at)
        for cause, own in places.items():
            message = f"no stride length, speed or terrain from {' or '.join(own)}: {_HINDRANCES[cause]}"
            yield no_length(cause, own, bout.times[0], message)


def _retracted(window: Window, series: Sequence[Steps], tolerance_s: float) -> Iterator[Notice]:
    """Where the window takes back much of what was shown live.

    Contacts of both legs at once are left out. They come from chair stands, and nothing is wrong then.
    """
    lone = []
    for side in {event.data["side"] or "" for event in window.provisional}:
        live = np.array([event.start for event in window.provisional if (event.data["side"] or "") == side])
        final = np.concatenate([[-np.inf], *(steps.times[steps.sides == side] for steps in series), [np.inf]])
        after = np.searchsorted(final, live)
        lone += live[np.minimum(final[after] - live, live - final[after - 1]) > tolerance_s].tolist()
    close = np.diff(np.sort(lone), prepend=-np.inf, append=np.inf) < _TOGETHER_S
    lone = np.sort(lone)[~(close[:-1] | close[1:])].tolist()
    if len(lone) >= max(_MANY_RETRACTED, _RETRACTED_SHARE * len(window.provisional)):
        message = (
            f"{len(lone)} of {len(window.provisional)} provisional foot contacts were retracted: the "
            "movement was not gait, as in cycling, or a sensor is loose or misplaced"
        )
        data = {"state": "contacts_retracted", "retracted": len(lone), "message": message}
        yield Notice("contacts_retracted", min(lone), data)
