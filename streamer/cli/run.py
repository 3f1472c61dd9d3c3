"""`kinestream run`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from streamer.cli import options
from streamer.cli.settings import ANALYSIS_FLAGS, LoadSettings, with_settings


@with_settings(*ANALYSIS_FLAGS)
def command(
    load_settings: LoadSettings,
    mqtt: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="mqtt://HOST:PORT (or mqtts, ws, wss), or embedded[:PORT] for trying things out.",
        ),
    ] = None,
    lsl: Annotated[
        str | None, Option(metavar="[NAME]", help="Read LSL streams: all, or those with this name.")
    ] = None,
    subject: Annotated[
        str, Option(metavar="NAME", help="The subject that the LSL streams belong to.")
    ] = "lsl",
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The output folder, resumed if it exists. Default: a new dated one."),
    ] = None,
    no_store: Annotated[bool, Option("--no-store", help="Keep nothing on disk.")] = False,
    web: options.Web = None,
    as_json: options.Json = False,
) -> None:
    """Process live samples from MQTT, LSL or both, until Ctrl-C."""
    import contextlib

    from replay.errors import InputError

    if mqtt is None and lsl is None:
        raise InputError("name a source: --mqtt mqtt://HOST:PORT, --mqtt embedded, or --lsl")
    if out and no_store:
        raise InputError("--out and --no-store exclude each other")
    settings = load_settings()
    if lsl is not None:
        options.require_lsl()

    from streamer.runtime.event_loop import run_loop
    from streamer.runtime.service import Sources, running
    from streamer.runtime.start import broker_url, check_before_storing
    from streamer.storage.folder import Folder
    from streamer.views.terminal.output import live_output

    async def serve() -> None:
        async with contextlib.AsyncExitStack() as stack:
            sources = Sources(await stack.enter_async_context(broker_url(mqtt)), lsl, subject)
            check_before_storing(settings, sources)
            view = None
            if web is not None:
                from streamer.views.web.server import dashboard

                view = dashboard(settings.web, web)
            folder = None if no_store else Folder(out) if out else Folder.dated()
            listener = stack.enter_context(live_output(as_json))
            async with running(settings, sources, folder, listener, view) as service:
                await service.stop.wait()

    run_loop(serve())
