"""`kinestream report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from streamer.views.terminal.logs import log_to_stderr


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="An output folder of run or analyze.")],
) -> None:
    """Write the HTML report and the tables of an output folder, and print the report's path."""
    log_to_stderr()

    from streamer.report import write_report

    print(write_report(folder))
