"""A window's steps by the back method, and why their lengths are null where they are."""

from collections import Counter
from collections.abc import Iterator, Mapping

from algorithms.dsp.signal import Signal
from algorithms.gait import GaitSettings
from algorithms.gait.back.length import MIN_RATE_HZ, SENSOR_SHARE
from algorithms.gait.back.method import find_walks, measure_walk
from algorithms.gait.bouts import representative
from algorithms.gait.measure import Excursion, with_excursions
from algorithms.gait.steps import Steps
from streamer.analyses.gait.notices import Notice, no_length
from streamer.core.window import Window

PLACE = "lumbar"

_HINDRANCES: Mapping[str, str] = {
    "no_height": "it needs the person's height; give --height, or --participants with a table of heights",
    "rate": f"its rate is too low; it needs {MIN_RATE_HZ:g} Hz",
    "running": "it does not tell them in running; a sensor on the foot does",
    "swinging": "it swings with a leg, as in a trouser pocket, so it only counts steps; wear it on the belt",
    "not_level": "it does not move as in walking on the level: perhaps it went down a stair, or is loose",
    "lost": "too many of its samples were lost",
}


def back_series(
    window: Window, acc: Signal, excursion: Excursion, settings: GaitSettings
) -> tuple[list[Steps], list[Notice]]:
    """The series of steps, and the notices about them."""
    person = window.person
    height_m = person.sensor_height_m or (person.height_m and SENSOR_SHARE * person.height_m)
    lost = sorted({span for kind in ("gyr", "acc") for span in window.bridged(f"{PLACE}_{kind}_x")})
    series, notices = [], list[Notice]()
    for walk in find_walks(acc, window.sensor(PLACE, "gyr"), settings):
        steps, hindrances = measure_walk(walk, height_m, acc.rate_hz, lost, settings)
        series.append(with_excursions(steps, None if walk.on_thigh else acc, excursion))
        notices += _no_length(steps, hindrances)
    return series, notices


def _no_length(steps: Steps, hindrances: list[str]) -> Iterator[Notice]:
    """The commonest cause, if a walk has too few lengths."""
    causes = Counter(filter(None, hindrances))
    if causes and not representative(steps.metrics["step_length_m"]):
        cause = causes.most_common(1)[0][0]
        message = f"no stride length or speed from {PLACE}: {_HINDRANCES[cause]}"
        yield no_length(cause, [PLACE], steps.times[hindrances.index(cause)], message)
