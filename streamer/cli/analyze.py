"""`kinestream analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from streamer.cli import options
from streamer.cli.settings import from_flags
from streamer.views.terminal.logs import log_to_stderr


def command(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, one subject each.")],
    analysis: options.Analyses = None,
    windows: options.Windows = None,
    window: options.GivenWindows = None,
    window_duration: options.WindowDuration = None,
    subject: Annotated[
        str | None,
        Option(metavar="NAME", help="The subject's name. Several files are then one subject's sensors."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Store the events and recordings here.")] = None,
    report: Annotated[
        bool, Option("--report", help="Write the report and tables, in --out or a new dated folder.")
    ] = False,
    sensor_map: options.SensorMap = None,
    rate: options.Rate = None,
    units: options.Units = None,
    config: options.Config = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Find the events in recorded files, just as they would be found live."""
    log_to_stderr()
    settings = from_flags(
        config=config,
        overrides=overrides,
        analysis=analysis,
        windows=windows,
        given=window,
        duration=window_duration,
        sensor_map=sensor_map,
        rate=rate,
        units=units,
    )

    from streamer.offline.analysing import analyze_files

    def write_report(folder: Path) -> Path:
        from streamer.report import write_report

        return write_report(folder)

    groups = [files] if subject else [[file] for file in files]
    if not analyze_files(groups, subject, settings, out, write_report if report else None, as_json):
        raise Exit(2)
