"""The web server of a running processor. It shares the processor's event loop."""

import contextlib
import errno
import logging
import os
import socket
from collections.abc import AsyncIterator, Callable

from aiohttp import web

from replay.errors import InputError
from streamer.runtime.service import Service
from streamer.settings.web import WebSettings
from streamer.views.web.access import Access
from streamer.views.web.routes import Routes

log = logging.getLogger(__name__)

_USUAL_PORT = 8750


def dashboard(
    settings: WebSettings, port: int
) -> Callable[[Service], contextlib.AbstractAsyncContextManager[str]]:
    """The web server as a view for `running`. Raises InputError now, before a folder is made."""
    Access(settings)
    return lambda service: serving(service, port)


@contextlib.asynccontextmanager
async def serving(service: Service, port: int) -> AsyncIterator[str]:
    """Serve while the block runs, and yield the page's URL. Port 0 is the usual one if free, else any."""
    settings = service.processor.settings.web
    access = Access(settings)
    with _listen(settings.host, port) as listener:
        routes = Routes(service, access)
        runner = web.AppRunner(routes.app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            url = _url(settings.host, listener.getsockname()[1])
            log.info("dashboard: %s%s", url, " (asks for the token)" if access.needs_token else "")
            yield url
            await routes.last_frames()
        finally:
            await runner.cleanup()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not port:
        with contextlib.suppress(OSError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"--web: port {port} is taken; choose another, or 0 for any") from None
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(f"--web: cannot listen on {host}, port {port}: {cause}") from None


def _url(host: str, port: int) -> str:
    if host in ("0.0.0.0", "::"):  # every address, and a browser needs one
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
