"""Wildcards in file arguments, which Windows' shells leave to the program."""

import errno
import glob
import os
from pathlib import Path
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

_WINDOWS = os.name == "nt"
# The names that commands give to what they read. Typer's own expansion would take flags' values too.
_SEVERAL, _SINGLE = ("files", "paths"), ("file", "folder")


class ExpandingCommand(TyperCommand):
    """A command whose arguments may be patterns, if they name what it reads."""

    def invoke(self, ctx: Any) -> Any:
        for name, given in ctx.params.items():
            if given and name in _SEVERAL:
                ctx.params[name] = [match for each in given for match in _matches(str(each))]
            elif given and name in _SINGLE:
                ctx.params[name], *more = _matches(str(given))
                if more:
                    raise BadParameter(f"{given} matches {1 + len(more)} names; give one")
        return super().invoke(ctx)


def _matches(name: str) -> list[Path]:
    """In order. Only * and ? are wild, as on Windows, and a name that exists is no pattern."""
    if os.path.lexists(name) or not {"*", "?"} & set(name.removeprefix(Path(name).drive)):
        return [Path(name)]
    found = sorted(glob.glob(name.replace("[", "[[]")))  # noqa: PTH207 - Path.glob takes no absolute pattern
    if not found and _WINDOWS:  # which would call the name an invalid argument
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    return [Path(each) for each in found or [name]]
