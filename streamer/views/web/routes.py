"""The routes. `/`, `/healthz` and `/metrics` are public; all under `/internal/` is the page's own affair."""

import asyncio
import contextlib
import math
from pathlib import PurePath

import msgspec
from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from replay.items import Marker
from streamer.core.events import make_event
from streamer.core.findings import Finding
from streamer.runtime.service import Service
from streamer.storage.folder import product_version
from streamer.views.web.access import Access
from streamer.views.web.digest import Digests
from streamer.views.web.monitoring import metrics, problems
from streamer.views.web.page_files import page_files
from streamer.views.web.viewer import Viewer

FRAME_S = 0.125
MOST_VIEWERS = 16

_REST_FACTOR = 20  # after a frame, a page waits this many times what the frame cost
_LONGEST_REST_S = 2.0
_STALLED_S = 30.0
_MOST_REQUEST_BYTES = 64 << 10
_COOKIE = "kinestream"
_COOKIE_S = 365 * 86_400
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Server": "kinestream",
}


class _FrameRequest(msgspec.Struct):
    subject: str | None = None


class _NewMarker(msgspec.Struct):
    subject: str
    label: str


class Routes:
    """`app` is the application to serve."""

    def __init__(self, service: Service, access: Access) -> None:
        self._service, self._access = service, access
        self._version = product_version()
        self._digests = Digests(service.processor)
        service.processor.listeners.append(self._digests.on_events)
        self._viewers: set[asyncio.Transport] = set()
        self._files = page_files()
        self.app = web.Application(middlewares=[self._check_access], client_max_size=_MOST_REQUEST_BYTES)
        self.app.add_routes(
            [
                web.get("/", self._static),
                web.get("/healthz", self._health),
                web.get("/metrics", self._metrics),
                web.get("/internal/static/{name}", self._static, name="static"),
                web.post("/internal/sign-in", self._sign_in, name="sign_in"),
                web.get("/internal/live", self._live),
                web.post("/internal/marker", self._marker),
            ]
        )
        self.app.on_response_prepare.append(self._add_headers)
        self.app.on_shutdown.append(self._drop_viewers)

    @web.middleware
    async def _check_access(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        access, headers = self._access, request.headers
        if not access.allows_host(headers.get("Host", "")):
            raise web.HTTPForbidden(text="This host name is not allowed; see web.names.\n")
        if not access.allows_origin(headers.get("Origin"), headers["Host"]):
            raise web.HTTPForbidden(text="Requests from other sites are not allowed.\n")
        if request.match_info.route.name in ("static", "sign_in") or access.admits(
            headers.get("Authorization", ""), request.cookies.get(_COOKIE, "")
        ):
            return await handler(request)
        if request.path == "/":
            return self._file("sign-in.html")
        raise web.HTTPUnauthorized(text="This needs the token.\n", headers={"WWW-Authenticate": "Bearer"})

    @staticmethod
    async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    def _file(self, name: str) -> web.Response:
        if name not in self._files or not (kind := _TYPES.get(PurePath(name).suffix)):
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8")

    async def _static(self, request: web.Request) -> web.Response:
        return self._file(request.match_info.get("name", "index.html"))

    async def _sign_in(self, request: web.Request) -> web.Response:
        try:
            token = (await request.post()).get("token")
        except (ValueError, LookupError):
            token = None
        if not (isinstance(token, str) and self._access.is_token(token)):
            return web.Response(status=303, headers={"Location": "/#wrong-token"})
        response = web.Response(status=303, headers={"Location": "/"})
        response.set_cookie(_COOKIE, self._access.cookie, max_age=_COOKIE_S, httponly=True, samesite="Strict")
        return response

    async def _health(self, request: web.Request) -> web.Response:
        found = problems(self._service)
        body = {"status": "unhealthy" if found else "ok", "problems": found}
        return web.json_response(body, status=503 if found else 200)

    async def _metrics(self, request: web.Request) -> web.Response:
        text = metrics(self._service, self._version)
        return web.Response(text=text, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _marker(self, request: web.Request) -> web.Response:
        service, processor = self._service, self._service.processor
        try:
            new = msgspec.json.decode(await request.read(), type=_NewMarker)
        except ValueError as error:
            raise web.HTTPBadRequest(text=f"This is no marker: {error}") from None
        if not new.label.strip() or len(new.label) > processor.settings.limits.label_length:
            raise web.HTTPBadRequest(text="The label is empty, or longer than limits.label_length.")
        if service.stop.is_set() or not service.ready.is_set():
            raise web.HTTPServiceUnavailable(text="The processor is starting or stopping.")
        if new.subject not in processor.subjects:
            raise web.HTTPNotFound(text="There is no such subject.")
        head = processor.subjects[new.subject].live.head
        processor.mark(new.subject, Marker(new.label, source="dashboard"))
        digest = self._digests.of(new.subject)
        t = next(filter(math.isfinite, (head, digest.newest, 0.0)))
        row = Finding("marker", t, t, {"label": new.label}, str(digest.version))
        digest.add_row(make_event(new.subject, "", 0.0, row, "final", t))
        return web.Response(status=204)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=_MOST_REQUEST_BYTES, timeout=1)
        await socket.prepare(request)
        if len(self._viewers) >= MOST_VIEWERS:
            await socket.close(code=1013, message=b"Too many dashboards are open")
            return socket
        if (transport := request.transport) is None:
            return socket
        self._viewers.add(transport)
        try:
            with contextlib.suppress(TimeoutError, ConnectionError, msgspec.DecodeError):
                await self._converse(socket)
        finally:
            self._viewers.discard(transport)
            transport.abort()  # a polite close would wait for the browser
        return socket

    async def _converse(self, socket: web.WebSocketResponse) -> None:
        """One frame for each wish, so nothing queues up for a page that has stopped reading."""
        viewer, loop = Viewer(self._service, self._digests), asyncio.get_running_loop()
        settings = self._service.processor.settings
        hello = {
            "version": self._version,
            "start_label": settings.windows.start_label,
            "stop_label": settings.windows.stop_label,
            "duration_s": settings.windows.duration_s,
            "window_kind": settings.windows.kind,
            "label_length": settings.limits.label_length,
        }
        await socket.send_str(msgspec.json.encode({"hello": hello}).decode())
        while True:
            async with asyncio.timeout(_STALLED_S):
                message = await socket.receive()
                if message.type is not WSMsgType.TEXT:
                    return
                began = loop.time()
                wish = msgspec.json.decode(message.data, type=_FrameRequest)
                frame = msgspec.json.encode(viewer.frame(wish.subject)).decode()
                cost_s = loop.time() - began
                await socket.send_str(frame)
            await asyncio.sleep(min(max(FRAME_S, _REST_FACTOR * cost_s), _LONGEST_REST_S))

    async def last_frames(self) -> None:
        """Give the open pages a moment to fetch the finals that stopping has brought."""
        if self._viewers:
            await asyncio.sleep(3 * FRAME_S)

    async def _drop_viewers(self, app: web.Application) -> None:
        for transport in self._viewers:
            transport.abort()
