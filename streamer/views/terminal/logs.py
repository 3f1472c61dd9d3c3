"""Log lines go to stderr, one line each; stdout is for results."""

import logging
import sys

from streamer.presentation.words import printable


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = "" if record.levelno < logging.WARNING else f"{record.levelname.lower()}: "
        error = record.exc_info[1] if record.exc_info else None
        text = record.getMessage() + (f" ({type(error).__name__}: {error})" if error else "")
        # Looked up each time: a live view swaps sys.stderr to print above itself.
        print(level + printable(text), file=sys.stderr, flush=True)


def log_to_stderr() -> None:
    """Show our own log from INFO up, and libraries' errors."""
    logging.basicConfig(level=logging.ERROR, handlers=[_Lines()], force=True)
    for package in ("streamer", "replay"):
        logging.getLogger(package).setLevel(logging.INFO)
