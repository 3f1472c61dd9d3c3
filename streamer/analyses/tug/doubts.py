"""Which figures of a test rest on sensors whose clocks may disagree."""

from collections.abc import Iterable
from typing import Any

from algorithms.sensors.channels import sensor_channels
from algorithms.tug.body import JOINTS
from algorithms.tug.results import Activity, TugResult
from streamer.core.window import Window
from streamer.presentation.doubt import DURATION, largest, marks


def of_test(window: Window, test: TugResult) -> dict[str, Any]:
    """Transitions that are the mean of several sensors' put all times in doubt; one sensor's do not.

    A joint's angle compares its two segments, and its range in each phase compares them with the transitions.
    """
    timing = _among(window, test)
    fields = dict.fromkeys(("total_s", "phases", "transitions", "steps", DURATION), timing)
    fields |= {joint: _among(window, test, *JOINTS[joint]) for joint in test.joints}
    if any(turn.head_confirms is not None for turn in test.turns):
        fields["head_confirms"] = _among(window, test, "head")
    return marks(fields)


def of_activity(window: Window, activity: Activity, tests: Iterable[TugResult]) -> dict[str, Any]:
    """Within a test, an activity has the bounds of its phase. Nothing is said where there is no doubt."""
    middle = (activity.start + activity.end) / 2
    around = (test for test in tests if test.transitions[0] <= middle <= test.transitions[-1])
    timing = largest(_among(window, test) for test in around)
    fields = {DURATION: timing, "steps": timing if activity.steps is not None else None}
    if activity.turning and activity.turning.head_confirms is not None:
        fields["head_confirms"] = window.clock_doubt_s(
            sensor_channels("head", "gyr"), during=(activity.start, activity.end)
        )
    return marks(fields) if any(fields.values()) else {}


def _among(window: Window, test: TugResult, *others: str) -> float | None:
    """Between any two of the sensors that time the test, and those at the `others` locations."""
    locations = *test.timed_by, *others
    channels = [name for at in locations for kind in ("gyr", "quat") for name in sensor_channels(at, kind)]
    return window.clock_doubt_s(channels, channels, (test.transitions[0], test.transitions[-1]))
