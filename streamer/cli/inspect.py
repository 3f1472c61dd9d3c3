"""`kinestream inspect`: what a file or a live source holds."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from streamer.cli import options
from streamer.cli.settings import FILE_FLAGS, LoadSettings, with_settings


@with_settings(*FILE_FLAGS, "height", "participants")
def command(
    load_settings: LoadSettings,
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE...]", help="One subject each, unless --subject is given.")
    ] = None,
    lsl: Annotated[str | None, Option("--lsl", metavar="[NAME]", help="Listen to LSL streams.")] = None,
    mqtt: Annotated[
        str | None, Option("--mqtt", metavar="mqtt://HOST:PORT", help="Listen to a broker.")
    ] = None,
    seconds: Annotated[float, Option("--seconds", metavar="S", help="How long to listen.")] = 3.0,
    plot: Annotated[bool, Option("--plot", help="Write a page of the signals, to pick windows on.")] = False,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR|FILE.html", help="Where to write that page. Default: here.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="A line of JSON for each subject.")] = False,
    subject: options.Subject = None,
) -> None:
    """Show sensors, rates, clocks, units, gaps and markers, and which analyses can run."""
    if bool(files) == (lsl is not None or mqtt is not None):
        raise BadParameter("give either a file, or --lsl or --mqtt mqtt://HOST:PORT")
    if not 0 < seconds <= 3600:
        raise BadParameter("give a number above 0, up to 3600", param_hint="--seconds")
    if lsl is not None:
        options.require_lsl()

    from streamer.offline.inspection.inspecting import inspect_files, show

    settings = load_settings()
    page = out or (Path() if plot else None)
    if not files:
        from streamer.offline.inspection.listening import listen

        for number, (recording, clocks) in enumerate(listen(lsl, mqtt, subject, seconds, settings)):
            show(recording, settings, as_json, page, number, clocks)
    elif not inspect_files(files, subject, settings, as_json, page):
        raise Exit(2)
