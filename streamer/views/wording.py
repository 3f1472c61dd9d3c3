"""An event in a few words, for the terminal and the dashboard."""

import functools
import logging

from streamer.analyses.event_types import event_type
from streamer.core.events import Event
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.words import joined

log = logging.getLogger(__name__)

_NAMED_FIELDS = 3


def describe(event: Event) -> str:
    """The event's line, which says which of its figures are doubtful."""
    return with_doubt(_words(event), event)


def with_doubt(text: str, event: Event, named: int = _NAMED_FIELDS) -> str:
    doubtful = DoubtfulFigures.of(event.data)
    return f"{text}; {doubtful.in_words(named)}" if doubtful else text


def _words(event: Event) -> str:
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
