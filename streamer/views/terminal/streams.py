"""Making stdout and stderr take any text, whatever their encoding."""

import codecs
import io
import sys
from typing import Any

_HANDLER = "kinestream.escape"


def tolerate_any_text() -> None:
    """Write what a stream's encoding lacks as an escape. JSON must then go out as bytes, or in ASCII."""
    codecs.register_error(_HANDLER, _escape)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors=_HANDLER)


def _escape(error: Any) -> tuple[str | bytes, int]:
    """A file name that is no text keeps its bytes, so that a script can use what we print."""
    try:
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.backslashreplace_errors(error)
