"""The `day` settings."""

import functools
import logging
import warnings
from dataclasses import dataclass, field

from algorithms.daily.wear import WearSettings
from replay.timing.zones import iana_name

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DaySettings:
    """`timezone` is for people without one of their own. `update_s` is the least time between totals."""

    timezone: str = "UTC"
    update_s: float = 300.0
    wear: WearSettings = field(default_factory=WearSettings)

    def __post_init__(self) -> None:
        if self.timezone != "UTC":
            object.__setattr__(self, "timezone", iana_name(self.timezone))
        if not 60 <= self.update_s <= 86_400:
            raise ValueError("update_s must lie between 60 and 86400")


@functools.cache
def machine_timezone() -> str:
    import tzlocal

    try:
        with warnings.catch_warnings(action="ignore"):
            return iana_name(tzlocal.get_localzone_name() or "UTC")
    except (LookupError, ValueError, OSError):
        log.warning("this machine's time zone has no IANA name, so days are those of UTC; set day.timezone")
        return "UTC"
