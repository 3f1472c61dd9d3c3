"""The error for input that cannot be used: the sender's or the user's fault, as opposed to ours."""

from collections.abc import Sequence
from typing import NamedTuple


class InputError(ValueError):
    """A file, message, flag or setting that cannot be used. The text is one line that names the cause.

    Example:
        >>> from replay import open_recording
        >>> try:
        ...     open_recording("missing.csv")
        ... except InputError as error:
        ...     print(error)
        missing.csv: No such file or directory
    """


class Need(NamedTuple):
    """Something that a file leaves open: a sentence on it, and the flag that settles it."""

    cause: str
    flag: str


class MissingFlagsError(InputError):
    """A recording that can be read once these `flags` are given. The user fills in their capitals."""

    def __init__(self, causes: str, flags: Sequence[str] = ()) -> None:
        super().__init__(causes, flags)
        self.causes, self.flags = causes, " ".join(flags)

    def __str__(self) -> str:
        return f"{self.causes}. In all, add: {self.flags}"


class NoSamplesError(InputError):
    """A file that is no recording at all, as opposed to a damaged one. In a folder it is passed over."""
