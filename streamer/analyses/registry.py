"""Finding analyses, ours and plug-ins alike, through their entry points."""

import functools
import graphlib
import logging
from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points

from replay.errors import InputError
from streamer.core.analysis import Analysis

log = logging.getLogger(__name__)


@functools.cache
def _entry_points() -> dict[str, EntryPoint]:
    return {
        point.name: point for point in sorted(entry_points(group="kinestream.analyses"), key=lambda p: p.name)
    }


def names() -> list[str]:
    """The installed analyses, without importing any."""
    return list(_entry_points())


def load(name: str) -> type[Analysis]:
    try:
        found = _entry_points()[name].load()
    except Exception as error:
        raise InputError(f"the analysis {name} cannot be loaded: {type(error).__name__}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, Analysis)) or getattr(found, "name", None) != name:
        raise InputError(f"the analysis {name} must be a subclass of streamer.Analysis with name = {name!r}")
    return found


@functools.cache
def analyses() -> dict[str, type[Analysis]]:
    """Every analysis that loads. A broken plug-in is reported, and does not stop the others."""
    found = {}
    for name in names():
        try:
            found[name] = load(name)
        except InputError as error:
            log.warning("%s", error)
    return found


def in_order(asked: Sequence[str]) -> list[type[Analysis]]:
    """The analyses asked for (none means all) and those that they need, each after the ones it needs."""
    found = {name: load(name) for name in sorted(asked)} or dict(analyses())
    while needed := sorted(
        {need for kind in found.values() for need in kind.needs if need in names()} - set(found)
    ):
        found |= {name: load(name) for name in needed}
    graph = {name: [need for need in kind.needs if need in found] for name, kind in found.items()}
    try:
        return [found[name] for name in graphlib.TopologicalSorter(graph).static_order()]
    except graphlib.CycleError as error:
        raise InputError(f"these analyses need each other: {', '.join(error.args[1])}") from None


def is_built_in(analysis: type[Analysis]) -> bool:
    return analysis.__module__.startswith(f"{__package__}.")
