"""Time zones by their IANA names, and where local dates begin."""

import functools
import zoneinfo
from datetime import UTC, date, datetime, time, tzinfo


def iana_name(text: str) -> str:
    """A time zone's name as the IANA spells it. Raises ValueError if there is none."""
    if name := _names().get(text.strip().casefold().replace(" ", "_")):
        return name
    raise ValueError(f"timezone is an IANA name, such as Europe/Rome, not {text[:40]!r}")


@functools.cache
def _names() -> dict[str, str]:
    return {name.casefold(): name for name in zoneinfo.available_timezones() - {"localtime"}}


def zone(name: str) -> tzinfo:
    return UTC if name == "UTC" else zoneinfo.ZoneInfo(name)


def midnight(day: date, where: tzinfo) -> float:
    """The Unix time at which a date begins, also where summer time skips its 00:00."""
    return datetime.combine(day, time(), where).timestamp()


def local_date(t: float, where: tzinfo) -> date:
    return datetime.fromtimestamp(t, where).date()
