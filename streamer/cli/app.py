"""Builds the command, and turns bad input into one line and exit code 2."""

import importlib
import os
import sys
from typing import Annotated

import typer

from streamer.cli.wildcards import ExpandingCommand
from streamer.views.terminal.logs import log_to_stderr
from streamer.views.terminal.streams import tolerate_any_text

_COMMANDS = (
    *("demo", "run", "replay", "analyze", "inspect", "report"),
    *("cimap", "tune", "simulate", "fleet", "schema"),
)
_WHEN_BARE = {"--lsl": "*", "--web": "8750"}  # flags whose value may be left out


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"kinestream {version('kinestream')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Live movement events from body-worn motion sensors. Start with: kinestream demo"""
    log_to_stderr()


def _build() -> typer.Typer:
    # Plain help: importing rich for it would take longer than all the rest.
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in _COMMANDS:
        command = importlib.import_module(f"streamer.cli.{name}").command
        summary = (command.__doc__ or "").partition("\n")[0]
        app.command(name, cls=ExpandingCommand, short_help=summary)(command)
    return app


def _with_values(args: list[str]) -> list[str]:
    following = [*args[1:], "--"]
    return [
        f"{arg}={_WHEN_BARE[arg]}" if arg in _WHEN_BARE and after.startswith("-") else arg
        for arg, after in zip(args, following, strict=True)
    ]


def _complaint(error: Exception) -> str | None:
    """What to tell the user, if the error is theirs."""
    if hasattr(error, "format_message"):  # typer's usage errors
        return str(error.format_message())
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    from replay.errors import InputError

    return str(error) if isinstance(error, InputError) else None


def main() -> None:
    """Run the command line."""
    # Our matrices are tiny: idle BLAS threads would only burn CPU.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tolerate_any_text()
    try:
        code = _build()(
            _with_values(sys.argv[1:] or ["--help"]), prog_name="kinestream", standalone_mode=False
        )
    except (KeyboardInterrupt, typer.Abort):
        code = 130
    except Exception as error:
        complaint = _complaint(error)
        if complaint is None:
            raise
        print("error:", " ".join(complaint.split("\n")), file=sys.stderr)
        code = 2
    sys.exit(code if isinstance(code, int) else 0)
