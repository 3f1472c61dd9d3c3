"""The web server of a running processor."""

import contextlib
from collections.abc import AsyncIterator

from streamer.runtime.service import Service


@contextlib.asynccontextmanager
async def serving(service: Service, port: int) -> AsyncIterator[None]:
    yield
