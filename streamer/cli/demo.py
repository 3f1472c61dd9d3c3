"""`kinestream demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from streamer.cli import options


def command(
    seconds: Annotated[float, Option(metavar="N", min=1, help="How many seconds to simulate.")] = 80.0,
    speed: Annotated[str, Option(metavar="X|max", help="How many times faster than real time.")] = "1",
    seed: Annotated[int, Option(min=0, help="Another seed is another person.")] = 0,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the results, for `kinestream report`.")
    ] = None,
    web: options.Web = None,
    as_json: options.Json = False,
) -> None:
    """Watch a simulated person drink, walk, and do a Timed Up and Go and chair stands. Needs no sensor."""
    import asyncio
    import logging

    from replay import simulate
    from replay.simulator.body import HEIGHT_M
    from streamer.offline.player import play
    from streamer.runtime.event_loop import run_loop
    from streamer.runtime.service import Service, Sources, running
    from streamer.runtime.start import broker_url
    from streamer.settings.loading import load_settings
    from streamer.storage.folder import Folder
    from streamer.views.terminal.output import live_output
    from streamer.views.web.server import dashboard

    pace = options.parse_speed(speed)
    recording = simulate(seconds=seconds, seed=seed, emg=True, subject="demo").recording
    settings = load_settings(overrides=[f"person.height_m={HEIGHT_M}"])
    folder = Folder(out) if out else None
    view = dashboard(settings.web, web or 0)

    async def perform(service: Service, url: str) -> None:
        await service.ready.wait()
        logging.getLogger(__name__).info("playing %g s of a simulated person", seconds)
        await play(recording, url, settings, speed=pace)
        # The marker `end` is on its way; the recording is over when it has come.
        while (subject := service.processor.subjects.get("demo")) is None or subject.recording:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        service.stop.set()

    async def serve() -> None:
        async with broker_url("embedded:0") as url:
            assert url is not None
            with live_output(as_json) as listener:
                async with running(settings, Sources(url), folder, listener, view) as service:
                    performance = service.spawn(perform(service, url))
                    await service.stop.wait()
                    performance.cancel()

    run_loop(serve())
