"""The table of `--participants`: a row of facts per person, and which row is a subject's."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from replay.errors import InputError
from replay.sheets import Sheet, read_sheet
from streamer.core.person import Person
from streamer.settings.facts import known, read_fact

log = logging.getLogger(__name__)

# Columns, by their letters alone, so that "Height (m)" is `height_m`.
_SUBJECT = ("subject", "participantid", "subjectid", "participant")
_METRES = "(in)?(m|met(er|re)s?)"
_FACTS = {
    "height_m": f"(body)?height{_METRES}",
    "sensor_height_m": f"sensorheight{_METRES}",
    "timezone": "timezone",
}
_MEANT_AS = {
    "height_m": "(body|standing|subject|participant)?(height|heigth|hight|stature).*",
    "sensor_height_m": "sensor(height|heigth|hight).*",
}
_SUMMARIES = ("total", "sum", "mean", "average", "median", "sd", "stdev", "count")  # rows below the people
_MOST_NAMED = 2000  # subjects without a row; a sender can make up any number


class ParticipantTable:
    """The people of one table. Raises InputError, with the line, for a table that cannot be used."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._people = _read(path)
        self._alike: dict[str, set[Person]] = defaultdict(set)
        for name, person in self._people.items():
            self._alike[_plain(name)].add(person)
        self._named: set[str] = set()

    def facts(self, subject: str) -> dict[str, Any]:
        """What the subject's row says. A subject without a row is named in the log, once."""
        person = self._people.get(subject) or self._by_another_spelling(subject)
        if person is None and subject not in self._named and len(self._named) < _MOST_NAMED:
            self._named.add(subject)
            last = "; no more such subjects will be named" if len(self._named) == _MOST_NAMED else ""
            log.warning("%s has no row for the subject %s%s", self._path, subject, last)
        return known(person or Person())

    def _by_another_spelling(self, subject: str) -> Person | None:
        for spelling in _spellings(subject):
            if people := self._alike.get(spelling):
                return next(iter(people)) if len(people) == 1 else None
        return None


def _plain(name: str) -> str:
    """A name without what spreadsheets and BIDS do to it: capitals, "sub-", and the ".0" of a number."""
    name = unicodedata.normalize("NFC", name).strip().casefold().removeprefix("sub-")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def _spellings(subject: str) -> Iterator[str]:
    """How a table may have this subject's name, the likeliest first."""
    yield _plain(subject)
    bids_file = re.match(r"sub-[^\W_]+(?=_)", subject, re.IGNORECASE)  # sub-01_task-walk_motion
    yield (name := _plain(bids_file[0] if bids_file else subject))
    if name.isdecimal():  # a spreadsheet saves 007 as 7
        yield name.lstrip("0") or "0"


def _read(path: Path) -> dict[str, Person]:
    # A title such as "Participant" would pass for a header, so one that also has a fact comes first.
    sheet = read_sheet(path, _names_subject_and_fact, _names_subject)
    if sheet is None:
        raise InputError(f"{path} needs a header with the column subject, and any of {', '.join(_FACTS)}")
    labels = [_letters(label) for label in sheet.header]
    subject = next(labels.index(name) for name in _SUBJECT if name in labels)
    columns = _fact_columns(path, sheet.header)
    people: dict[str, Person] = {}
    first_lines: dict[str, int] = {}
    for line, cells in sheet.rows:
        # A spreadsheet keeps leading zeros behind an apostrophe, or in a formula.
        name = re.sub(r"""^'(\d+)$|^="(.*)"$""", r"\1\2", cells[subject])
        if not name:
            continue
        earlier, first = known(people.get(name, Person())), first_lines.setdefault(name, line)
        try:
            facts = _facts(sheet, cells, columns)
            for key, value in facts.items():
                if earlier.get(key, value) != value:
                    raise ValueError(f"{name} has the {key} {value}, but {earlier[key]} on line {first}")
            people[name] = Person(**earlier | facts)
        except ValueError as error:
            if _letters(name) not in _SUMMARIES:
                raise InputError(f"{path}, line {line}: {error}") from None
    return people


def _facts(sheet: Sheet, cells: list[str], columns: dict[str, int]) -> dict[str, Any]:
    # With an empty last cell left out, such a row has no more cells than the header.
    for at in (at for key, at in columns.items() if key.endswith("height_m") and sheet.separator == ","):
        if re.fullmatch(r"[012],\d{1,3}", split := ",".join(cells[at : at + 2])):
            raise ValueError(f"{split} may be one height or two cells; write the height with a decimal point")
    facts = {key: read_fact(key, cells[column]) for key, column in columns.items()}
    return {key: value for key, value in facts.items() if value is not None}


def _fact_columns(path: Path, header: list[str]) -> dict[str, int]:
    """Where each fact stands. A column that was meant as a height is not passed over in silence."""
    columns: dict[str, int] = {}
    for key, pattern in _FACTS.items():
        found = _columns_like(pattern, header)
        if len(found) > 1:
            raise InputError(f"{path} has {len(found)} columns for {key}; keep one")
        if found:
            columns[key] = found[0]
    for key, pattern in _MEANT_AS.items():
        if key not in columns and (found := _columns_like(pattern, header)):
            cause = (
                f"{path}: the column {header[found[0]][:40]!r} is not read; name it {key}, and give metres"
            )
            if columns.keys().isdisjoint(_MEANT_AS):
                raise InputError(cause)
            log.warning("%s", cause)
    if not columns:
        log.warning("%s gives no facts: it has none of the columns %s", path, ", ".join(_FACTS))
    return columns


def _names_subject(cells: list[str]) -> bool:
    return any(_letters(cell) in _SUBJECT for cell in cells)


def _names_subject_and_fact(cells: list[str]) -> bool:
    patterns = (*_FACTS.values(), *_MEANT_AS.values())
    return _names_subject(cells) and any(_columns_like(pattern, cells) for pattern in patterns)


def _columns_like(pattern: str, header: list[str]) -> list[int]:
    return [at for at, label in enumerate(header) if re.fullmatch(pattern, _letters(label))]


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", label.casefold())
