"""A processor without sources behind the web server, and a client of it."""

import asyncio
import contextlib
from types import SimpleNamespace

import aiohttp

from streamer.runtime.processor import Processor
from streamer.runtime.service import Service, Sources
from streamer.settings.loading import load_settings
from streamer.storage.crash_guard import CrashLoopGuard
from streamer.views.web.server import serving
from tests.support.broker import free_port


@contextlib.asynccontextmanager
async def idle_service(*overrides):
    processor = Processor(load_settings(overrides=overrides), None, CrashLoopGuard(None))
    service = Service(processor, Sources(), "test", asyncio.Event())
    service.ready.set()
    try:
        yield service
    finally:
        await processor.close()


@contextlib.asynccontextmanager
async def site(*overrides):
    async with (
        idle_service(*overrides) as service,
        serving(service, free_port()) as url,
        aiohttp.ClientSession(url, cookie_jar=aiohttp.CookieJar(unsafe=True)) as client,
    ):
        yield SimpleNamespace(service=service, processor=service.processor, url=url, client=client)


async def status(request):
    async with request as response:
        return response.status
