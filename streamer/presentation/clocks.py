"""What is known of a stream's clock, in the same words on the dashboard, in `inspect` and in the report."""

from datetime import UTC, datetime

from replay.timing.unix_time import is_unix_time
from streamer.core.axis.reading import ClockReading
from streamer.presentation.doubt import amount

HEADINGS = ("Offset", "Measured rate", "Declared rate", "Doubt")

_UNKNOWN = "not measured"
_UNITS = ((86_400 * 365.25, "years"), (86_400.0, "days"), (3600.0, "h"), (60.0, "min"))


def clock_cells(reading: ClockReading) -> tuple[str, ...]:
    """One for each of `HEADINGS`."""
    return (
        offset_words(reading) or _UNKNOWN,
        _rate(reading.measured_hz) or _UNKNOWN,
        _rate(reading.declared_hz) or "none",
        doubt_words(reading) or "none",
    )


def offset_words(reading: ClockReading) -> str | None:
    """Such as "+2.40 s, corrected", for a clock that is ahead."""
    if reading.timing == "unstamped":
        return "no stamps, timed by arrival"
    if reading.offset_s is None:
        return None
    if reading.timing == "uptime" and is_unix_time(-reading.offset_s):
        began = datetime.fromtimestamp(-reading.offset_s, UTC)
        return f"uptime since {began:%Y-%m-%d %H:%M:%S}.{began.microsecond // 10_000:02} UTC, by arrival"
    offset = _signed(reading.offset_s)
    if reading.corrected:
        return f"{offset}, corrected"
    return f"{offset}, not corrected" if reading.doubt_s and round(reading.offset_s, 2) else offset


def rate_words(reading: ClockReading) -> str | None:
    if not reading.measured_hz:
        return None
    declared = f" ({_rate(reading.declared_hz)} declared)" if reading.declared_hz else ""
    return f"{_rate(reading.measured_hz)} measured{declared}"


def doubt_words(reading: ClockReading) -> str | None:
    return f"may be {amount(reading.doubt_s)} off another sensor's" if reading.doubt_s else None


def _rate(hz: float | None) -> str | None:
    return f"{float(f'{hz:.4g}'):g} Hz" if hz else None


def _signed(seconds: float) -> str:
    for size, unit in _UNITS:
        if abs(seconds) >= 2 * size:
            return f"{seconds / size:+.1f} {unit}"
    return f"{seconds:+.2f} s" if round(seconds, 2) else "0.00 s"
