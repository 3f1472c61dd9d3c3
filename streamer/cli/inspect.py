"""`kinestream inspect`: what a file or a live source holds."""

import io
import itertools
import json
import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from streamer.cli import options

if TYPE_CHECKING:
    from replay.recording import Recording
    from streamer.settings.loading import Settings

log = logging.getLogger(__name__)


def command(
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
    sensor_map: options.SensorMap = None,
    rate: options.Rate = None,
    units: options.Units = None,
    config: options.Config = None,
    overrides: options.Overrides = None,
) -> None:
    """Show sensors, rates, units, gaps and markers, and which analyses can run."""
    if bool(files) == (lsl is not None or mqtt is not None):
        raise BadParameter("give either a file, or --lsl or --mqtt mqtt://HOST:PORT")
    if not 0 < seconds <= 3600:
        raise BadParameter("give a number above 0, up to 3600", param_hint="--seconds")

    from replay.errors import InputError
    from replay.opening import open_recording
    from streamer.cli.settings import from_flags
    from streamer.views.terminal.logs import log_to_stderr

    log_to_stderr()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a marker may be in a script that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    settings = from_flags(config=config, overrides=overrides, sensor_map=sensor_map, rate=rate, units=units)
    page = out or (Path() if plot else None)
    if not files:
        for number, recording in enumerate(_listen(lsl, mqtt, subject, seconds, settings)):
            _show(recording, settings, as_json, page, number)
        return
    failed = False
    for number, group in enumerate([files] if subject else [[file] for file in files]):
        try:
            _show(open_recording(group, settings.files, subject), settings, as_json, page, number)
        except InputError as error:
            log.error("%s", error)
            failed = True
    if failed:
        raise Exit(2)


def _listen(
    lsl: str | None, mqtt: str | None, subject: str | None, seconds: float, settings: "Settings"
) -> list["Recording"]:
    import asyncio

    from streamer.offline.inspection.capture import LiveCapture
    from streamer.offline.inspection.listening import listen_to_lsl, listen_to_mqtt

    heard = LiveCapture()
    # Ctrl-C ends the listening early. MQTT needs the selector loop on Windows.
    with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        if mqtt is not None:
            runner.run(listen_to_mqtt(mqtt, seconds, settings, heard))
        if lsl is not None:
            runner.run(listen_to_lsl(lsl, subject or "lsl", seconds, settings, heard))
    if heard.full:
        log.warning("stopped early: so much arrived that no more could be held")
    if heard.empty:
        log.warning("nothing arrived; is a sender running? --seconds listens longer")
    recordings = list(heard.recordings())
    wanted = [each for each in recordings if subject in (None, each.subject)]
    if recordings and not wanted:
        log.warning(
            "nothing arrived from %s, only from %s", subject, ", ".join(r.subject for r in recordings[:10])
        )
    return wanted


def _show(
    recording: "Recording", settings: "Settings", as_json: bool, page: Path | None, number: int
) -> None:
    from streamer.offline.inspection.plot import plot_page
    from streamer.offline.inspection.summary import summarize
    from streamer.offline.inspection.text import as_text

    summary = summarize(recording, settings)
    print(json.dumps(summary) if as_json else "\n" * bool(number) + as_text(summary), flush=True)
    if page is not None:
        html, path = plot_page(recording), _free_path(page, recording.subject)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(html, encoding="utf-8")
        log.info("wrote %s", path)


def _free_path(page: Path, subject: str) -> Path:
    """`page`, or the subject's page in that folder; numbered if the name is taken."""
    if page.suffix.lower() != ".html":
        name = "".join(char if char.isalnum() or char in "-+." else "_" for char in subject)
        page = page / f"{name.lstrip('.')[:100]}_signals.html"
    numbered = (page.with_stem(f"{page.stem}_{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([page], numbered) if not path.exists())
