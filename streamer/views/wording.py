"""An event in a few words, for the terminal and the dashboard."""

import functools
import logging

from streamer.analyses.event_types import event_type
from streamer.core.events import Event
from streamer.presentation.words import joined

log = logging.getLogger(__name__)


def describe(event: Event) -> str:
    """In the words of its analysis, or else by its type and length."""
    if own_words := event_type(event.type).describe:
        try:
            return str(own_words(event))
        except Exception as error:  # a plug-in's fault must not stop the view
            _warn_once(event.type, type(error).__name__)
    seconds = event.end - event.start
    return joined(event.type.replace("_", " "), seconds and f"{seconds:.2f} s", event.data.get("reason"))


@functools.lru_cache(64)
def _warn_once(kind: str, error: str) -> None:
    log.warning("the wording of %s events raises %s; plain words stand in", kind, error)
