"""What `run` settles before it makes a folder."""

import contextlib
from collections.abc import AsyncIterator

from replay.errors import InputError
from streamer.runtime.service import Sources
from streamer.settings.loading import Settings
from streamer.settings.stored import deciding
from streamer.transports.lsl.library import load_pylsl
from streamer.transports.mqtt.endpoint import parse_endpoint
from streamer.transports.mqtt.payloads import Decoder

_EMBEDDED_PORT = 1883


@contextlib.asynccontextmanager
async def broker_url(flag: str | None) -> AsyncIterator[str | None]:
    """The URL that `--mqtt` stands for. An embedded broker runs while the block does."""
    kind, _, port = (flag or "").partition(":")
    if kind != "embedded":
        yield flag
        return
    if port and not (port.isascii() and port.isdigit()):
        raise InputError(f"--mqtt {flag}: the port must be a number")
    from streamer.transports.mqtt.embedded import embedded_broker

    async with embedded_broker(int(port or _EMBEDDED_PORT)) as url:
        yield url


def check_before_storing(settings: Settings, sources: Sources) -> None:
    """Raise InputError for what cannot work, so that a mistake leaves no empty folder behind."""
    settings.windows.spans()  # refuses @N, which only a file has
    if sources.mqtt is not None:
        parse_endpoint(sources.mqtt, settings.mqtt)
        Decoder(settings.senders, settings.map, settings.limits)
    if sources.lsl is not None:
        settings.limits.check_name("subject", sources.lsl_subject)
        load_pylsl()
    deciding(settings)  # loads the analyses
