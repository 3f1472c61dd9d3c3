"""Choosing the form of a live processor's stdout."""

import contextlib
import sys
from collections.abc import Iterator

from streamer.runtime.processor import Listener
from streamer.views.terminal.lines import JsonLines


@contextlib.contextmanager
def live_output(as_json: bool) -> Iterator[Listener]:
    if as_json or not sys.stdout.isatty():
        with contextlib.closing(JsonLines()) as lines:
            yield lambda events: lines.write([row.json for _, row in events])
    else:
        from streamer.views.terminal.view import LiveView

        with contextlib.closing(LiveView()) as view:
            yield lambda events: view.show(event for event, _ in events)
