"""What the time axis says about clocks, as `sensor` and `gap` findings."""

from collections.abc import Iterator
from dataclasses import replace

from streamer.core.axis.least_delay import AGREE_S
from streamer.core.axis.offsets import Offsets
from streamer.core.axis.sender_clock import SenderClock
from streamer.core.findings import Finding


def _notice(clock: SenderClock, state: str, message: str, key: str = "", **data: object) -> Finding:
    data = {"state": state, "stream": clock.name, **data, "message": message}
    return Finding("sensor", clock.newest, clock.newest, data, f"{clock.name}/{state}/{key}")


def _span(seconds: float) -> str:
    for unit, length, least in (("years", 31_557_600, 2), ("days", 86_400, 2), ("h", 3600, 0.99)):
        if abs(seconds) >= least * length:
            return f"{abs(seconds) / length:.3g} {unit}"
    return f"{abs(seconds):.{2 if abs(seconds) < 10 else 0}f} s"


def lined_up(clock: SenderClock, behind_s: float) -> Finding:
    message = (
        f"the clock of {clock.name} is {_span(behind_s)} {'behind' if behind_s > 0 else 'ahead'}; it was "
        "lined up with the others by arrival time, which is right if their links are equally fast"
    )
    found = _notice(clock, "other_clock", message, shift_s=behind_s + clock.believed_shift)
    t = clock.newest - clock.shift + found.data["shift_s"]
    return replace(found, start=t, end=t)


def step(clock: SenderClock) -> Iterator[Finding]:
    """That the clock has been set, if it has. A counter's wrap is no news, and a restart shows as a gap."""
    step_s, clock.step_s = clock.step_s, None
    if step_s and not clock.uptime:
        how = f"{'forward' if step_s > 0 else 'back'} by {_span(step_s)}"
        message = f"the clock of {clock.name} was set {how}; its samples keep their place among the others"
        yield _notice(clock, "clock_set", message, step_s=step_s)


def disagree(one: SenderClock, other: SenderClock, doubt_s: float, offsets: Offsets) -> Finding:
    later_s = offsets.remaining_delay(other) - offsets.remaining_delay(one)
    remedy = "Synchronise them, or set clock.offsets_s; if they are right, set clock.synchronised=true"
    if abs(later_s) > min(doubt_s / 2, AGREE_S):
        late, early = (other, one) if later_s > 0 else (one, other)
        cause = f"that of {late.name} is behind that of {early.name}, or its link is slower"
    else:
        cause = "a backlog or uneven arrival times left their offset open"
        remedy = "Sensors that send synchronised stamps need no arrival times"
    message = (
        f"the clocks of {one.name} and {other.name} may disagree by {_span(doubt_s)}: {cause}. "
        f"Figures that compare them are marked as doubtful. {remedy}"
    )
    data = {"streams": [one.name, other.name], "doubt_s": round(doubt_s, 3)}
    return _notice(one, "clocks_disagree", message, other.name, **data)


def off_pace(clock: SenderClock, pace: float, declared_hz: float) -> Finding:
    message = (
        f"the stamps of {clock.name} advance {pace:.2f} s a second. If they are counted from its declared "
        f"{declared_hz:g} Hz, its true rate is {pace * declared_hz:.3g} Hz, and its times and speeds are "
        "wrong until that is corrected"
    )
    return _notice(clock, "wrong_rate", message, "pace", rate_hz=pace * declared_hz, declared_hz=declared_hz)


def moved(t: float, seconds: float) -> Finding:
    message = (
        f"a clock was {_span(seconds)} {'behind' if seconds > 0 else 'ahead'}, so the open "
        "windows were closed and times go on from the corrected clock"
    )
    data = {"stream": None, "reason": "clock_reset", "lost_s": None, "bridged": False, "message": message}
    return Finding("gap", t, t, data, "axis/clock_reset")
