"""Telling a Unix time from a clock that counts from somewhere else, such as a device's boot."""

SET_CLOCK_FROM_S = 1e9  # 2001: a live sender's smaller stamp is its uptime, or a clock that was never set
OLD_FILE_FROM_S = 6e8  # 1989: a file may be older, or come from a logger whose clock began in 2000
UNTIL_S = 4.2e9  # 2103: a larger stamp is in ms, µs or ns
FILE_UNTIL_S = 4e9  # 2096: in a file, the last stretch of a 32-bit counter of µs is no date


def is_unix_time(t: float, earliest: float = SET_CLOCK_FROM_S, until: float = UNTIL_S) -> bool:
    """Whether `t`, in seconds, can be a date."""
    return earliest <= t < until
