"""How the back method shows itself: its signal, and in words what it needs and why a speed is missing."""

from collections.abc import Iterator, Mapping, Sequence

from algorithms.dsp.orientation import unit
from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats, Signal
from algorithms.dsp.smoothing import gaussian
from algorithms.gait.back.length import MIN_RATE_HZ
from algorithms.sensors.channels import has_sensor
from algorithms.sensors.units import GRAVITY_M_S2
from streamer.analyses.gait.back import PLACE
from streamer.core.events import Event
from streamer.core.person import Person
from streamer.presentation.event_style import DerivedSignal, TrackStyle

METHOD = "back"

_POSTURE_S = 0.6  # σ of the average that points up
_NO_HEIGHT = "the person's height: give --height, or --participants with a table of heights"


def upward(acc: Signal) -> Signal:
    """The acceleration along the vertical, without gravity, in any mounting."""
    up = unit(gaussian(acc.values, _POSTURE_S * acc.rate_hz))
    return Signal((acc.values * up).sum(axis=1) - GRAVITY_M_S2, acc.rate_hz, acc.t0)


def why_no_speed(bout: Event, contacts: Sequence[Event], person: Person, rate_hz: float) -> str:
    """A sentence for one bout. The notice about it is given only once, perhaps many bouts before."""
    if bout.data["activity"] == "run":
        why = "the lower back does not tell them in running"
    elif not _has_height(person):
        why = f"they need {_NO_HEIGHT}"
    elif rate_hz < MIN_RATE_HZ:
        why = f"they need a rate of {MIN_RATE_HZ:g} Hz"
    else:
        lost = "samples were lost, or " * any(contact.data["interpolated"] for contact in contacts)
        why = f"{lost}too few of its strides were like walking on the level, as down a stair or in a pocket"
    return f"No speed or distance for this bout: {why}."


def _has_height(person: Person) -> bool:
    return bool(person.height_m or person.sensor_height_m)


def _bounce(acc: Floats) -> Floats:
    """Close to `upward`, but known as each sample comes."""
    return norm(acc) - GRAVITY_M_S2


def _remarks(rates_hz: Mapping[str, float], person: Person) -> Iterator[str]:
    yield f"steps come from {PLACE} alone (gait.method={METHOD}), which tells no stance or swing times"
    if (rate_hz := rates_hz[f"{PLACE}_acc_x"]) < MIN_RATE_HZ:
        yield f"stride length and speed need {MIN_RATE_HZ:g} Hz, and {PLACE} has {rate_hz:.3g} Hz"
    if not _has_height(person):
        yield f"stride length and speed need {_NO_HEIGHT}"
    if not has_sensor(rates_hz, PLACE, "gyr"):
        yield "without a gyroscope, turns are not told from straight strides"


TRACK_STYLES = {"back": TrackStyle(signal=DerivedSignal("bounce", PLACE, "acc", _bounce), remarks=_remarks)}
