"""What the live detectors report."""

from typing import NamedTuple


class Contact(NamedTuple):
    """A foot landed at `time`, as was known at `decided_at`. One leg's detector does not know its side."""

    time: float
    decided_at: float
    side: str | None = None


class PossibleGait(NamedTuple):
    """Movement since `time` that may be gait, although no contact could be told from it."""

    time: float
    decided_at: float
