"""Facts about a person as users write them, and how those from several places add up."""

import math
import re
from collections.abc import Mapping
from typing import Any

from replay.formats.table.cells import number
from replay.timing.zones import iana_name
from streamer.core.person import Person, heights_fit


def known(person: Person) -> dict[str, Any]:
    """The facts that are known, by name, in JSON's types."""
    return {key: value for key, value in vars(person).items() if value is not None}


def overlaid(person: Person, facts: Mapping[str, Any]) -> Person:
    """The person with these facts, which weigh more. A None among them withdraws a fact.

    A height that is given anew takes the earlier sensor height with it, or that would go on deciding the
    stride lengths, and the correction would have no effect.
    """
    earlier = known(person)
    if "height_m" in facts:
        earlier.pop("sensor_height_m", None)
    elif not heights_fit(person.height_m, facts.get("sensor_height_m")):
        del earlier["height_m"]
    return Person(**{**earlier, **facts})


def read_fact(key: str, text: str) -> Any:
    """The value of one of `Person`'s fields; None if the text is empty or says so. Raises ValueError."""
    value = number(text if key == "timezone" else re.sub(r"(?<=\d)\s*m$", "", text, flags=re.IGNORECASE))
    if value is not None and math.isnan(value):
        return None
    if key == "timezone":
        return iana_name(text)
    if value is None:
        raise ValueError(f"{key} is a number of metres, such as 1.72, not {text[:40]!r}")
    return value
