"""How a subject's sensors are doing. Silence goes by the wall clock, long before the core declares it."""

from typing import Any

from streamer.core.axis.reading import ClockReading
from streamer.core.streams.stream import Stream
from streamer.presentation.clocks import doubt_words, offset_words, rate_words
from streamer.runtime.subject import LiveSubject
from streamer.views.web.digest import Digest, StreamNotes

_MISSED_SAMPLES = 3  # a sensor that sends once in a while is not silent in between


def _quiet_s(stream: Stream, now: float) -> float:
    return 0.0 if stream.arrival is None else now - stream.arrival


def _is_silent(stream: Stream, now: float, silent_s: float) -> bool:
    period_s = 1 / stream.epochs[-1].rate_hz if stream.epochs else 0.0
    return _quiet_s(stream, now) > max(silent_s, _MISSED_SAMPLES * period_s)


def _timed_out(subject: LiveSubject, silent_s: float) -> bool:
    """Whether silence has ended its recording."""
    return subject.live.interrupted and (subject.recording is not None or subject.quiet_s > silent_s)


def has_silent_sensor(subject: LiveSubject, now: float, silent_s: float) -> bool:
    if streams := subject.live.streams:
        return any(_is_silent(stream, now, silent_s) for stream in streams.values())
    return _timed_out(subject, silent_s)


def _in_doubt(subject: LiveSubject) -> bool:
    return any(reading.doubt_s for reading in subject.live.clocks().values())


def _clock(reading: ClockReading) -> dict[str, Any]:
    offset = offset_words(reading)
    return {"clock": offset and f"clock: {offset}", "rate": rate_words(reading), "doubt_s": reading.doubt_s}


def subject_state(subject: LiveSubject, now: float, silent_s: float) -> str:
    if has_silent_sensor(subject, now, silent_s):
        return "silent"
    streams = subject.live.streams.values()
    if any(stream.faults for stream in streams) or (len(streams) > 1 and _in_doubt(subject)):
        return "fault"
    return "ok" if subject.live.streams or subject.live.interrupted else "ended"


def sensor_rows(subject: LiveSubject, digest: Digest, now: float, silent_s: float) -> list[dict[str, Any]]:
    """A row for each stream, with those that have gone without an `end`."""
    streams, clocks, rows = subject.live.streams, subject.live.clocks(), []
    for name in sorted(streams.keys() | digest.streams.keys()):
        stream, notes = streams.get(name), digest.streams.get(name) or StreamNotes()
        row: dict[str, Any] = {"name": name, "gaps": notes.gaps, "lost_s": notes.lost_s, "faults": []}
        if stream:
            row["faults"] = [f"{at} {kind}: {state}" for at, kind, state in stream.faults]
            row["faults"] += ["too slow"] * notes.too_slow
            row["faults"] += [f"its clock {doubt}"] if (doubt := doubt_words(clocks[name])) else []
            row |= _clock(clocks[name]) | {"channels": stream.channels}
            row["state"] = (
                "silent" if _is_silent(stream, now, silent_s) else "fault" if row["faults"] else "ok"
            )
            row["rate_hz"] = stream.epochs[-1].rate_hz if stream.epochs else None
            row["quiet_s"] = _quiet_s(stream, now)
        elif notes.silent and subject.live.interrupted:
            row["state"] = "silent"
        elif streams:
            continue  # it belonged to an earlier recording
        else:
            row["state"] = subject_state(subject, now, silent_s)
        rows.append(row)
    return rows
