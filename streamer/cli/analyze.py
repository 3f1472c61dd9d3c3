"""`kinestream analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from streamer.cli import options
from streamer.cli.settings import ANALYSIS_FLAGS, FILE_FLAGS, LoadSettings, with_settings


@with_settings(*ANALYSIS_FLAGS, *FILE_FLAGS)
def command(
    load_settings: LoadSettings,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Files, folders or zips, one subject each.")
    ],
    subject: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The subject's name. Several files are then one subject's sensors or days."
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Store the events and recordings here.")] = None,
    report: Annotated[
        bool, Option("--report", help="Write the report and tables, in --out or a new dated folder.")
    ] = False,
    jobs: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Analyse at most so many files at once. Default: one for each core."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Find the events in recorded files, just as they would be found live."""
    settings = load_settings()

    from streamer.offline.analysing.files import analyze_files

    if report:
        from streamer.report import write_report

    if not analyze_files(files, subject, settings, out, write_report if report else None, as_json, jobs):
        raise Exit(2)
