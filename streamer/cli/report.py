"""`kinestream report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="An output folder of run or analyze.")],
    from_date: Annotated[
        str | None,
        Option(
            "--from", metavar="DATE", help="The first date to report on, such as 2026-10-24 (local time)."
        ),
    ] = None,
    to_date: Annotated[
        str | None, Option("--to", metavar="DATE", help="The last date to report on, which is included.")
    ] = None,
) -> None:
    """Write the HTML report and the tables of an output folder, and print the report's path."""

    from streamer.report import write_report

    print(write_report(folder, from_date=from_date, to_date=to_date))
