"""The error for input that cannot be used: the sender's or the user's fault, as opposed to ours."""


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
