"""The event types of all installed analyses, and the JSON Schema that they add up to."""

import functools
from typing import Any

from streamer.analyses import registry
from streamer.presentation.event_style import NOTICES, StyledEventType, declared_types, read_schemas


@functools.cache
def event_types() -> dict[str, StyledEventType]:
    """By name. Where two analyses declare one type, ours counts."""
    found = {kind.name: kind for kind in NOTICES}
    for analysis in sorted(registry.analyses().values(), key=registry.is_built_in, reverse=True):
        for kind in declared_types(analysis):
            found.setdefault(kind.name, StyledEventType(**vars(kind)))
    return found


def event_type(name: str) -> StyledEventType:
    """The defaults stand in for a type that no analysis declares."""
    return event_types().get(name) or StyledEventType(name)


def event_schema() -> dict[str, Any]:
    """What `kinestream schema` prints. Without plug-ins, it is the file `streamer/event.schema.json`."""
    whole = read_schemas("streamer.presentation")["event"]
    for kind in event_types().values():
        for schema, status in ((kind.schema, {}), (kind.final_schema, {"status": {"const": "final"}})):
            if schema:
                when = {"type": {"const": kind.name}, **status}
                whole["allOf"].append({"if": {"properties": when}, "then": {"properties": {"data": schema}}})
    return whole
