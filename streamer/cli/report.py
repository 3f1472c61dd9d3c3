"""`kinestream report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="An output folder of run or analyze.")],
) -> None:
    """Write the HTML report and the tables of an output folder, and print the report's path."""

    from streamer.report import write_report

    print(write_report(folder))
