"""The sender's or the user's fault, as opposed to ours."""


class InputError(ValueError):
    """A file, message, flag or setting that cannot be used. The text is one line that names the cause."""
