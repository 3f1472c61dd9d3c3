"""One subject's settings: those of all, with that person's facts and with nobody else's.

A fact comes from the subject's row in the table, or else from the `person` settings, or else from what was
stored for the subject. Only such settings go into the core, the journal and a recording.
"""

import copy
import logging
from collections.abc import Mapping
from typing import Any

import msgspec

from streamer.core.person import Person
from streamer.settings.facts import known, overlaid
from streamer.settings.loading import Settings

log = logging.getLogger(__name__)

ABOUT_PEOPLE = ("person", "participants")


def for_subject(settings: Settings, subject: str, stored: Mapping[str, Any] | None = None) -> Settings:
    """The settings for one subject. `stored` is a carry or a recording's settings, and may have `person`."""
    table = settings._participant_table
    person = overlaid(given_over(stored or {}, settings), table.facts(subject) if table else {})
    given = {name: value for name, value in settings._given.items() if name not in ABOUT_PEOPLE}
    _ = settings.analyses  # made once: a copy shares them, where `dataclasses.replace` would make them anew
    own = copy.copy(settings)
    vars(own).update(person=person, participants=None, _participant_table=None, _given=given)
    return own


def given_over(stored: Mapping[str, Any], settings: Settings | None = None) -> Person:
    """The stored person, changed by the `person` settings. One that was set to none withdraws its fact."""
    try:
        person = msgspec.convert(stored.get("person", {}), Person)  # a later release may know more facts
    except msgspec.ValidationError as error:
        log.warning("the stored facts about a person cannot be used, and are left out: %s", error)
        person = Person()
    if settings is None:
        return person
    return overlaid(person, dict.fromkeys(settings._given.get("person", ())) | known(settings.person))


def to_store(settings: Settings) -> dict[str, Any]:
    """What a subject's settings add to a carry or to a recording's settings; nothing without facts."""
    facts = known(settings.person)
    return {"person": facts} if facts else {}
