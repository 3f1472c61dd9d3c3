"""The rules for other addresses are tried on `Access` alone: nothing here listens beyond loopback."""

import logging
import socket

import aiohttp
import pytest

from replay.errors import InputError
from streamer.settings.stored import deciding
from streamer.settings.web import WebSettings
from streamer.views.web.access import TOKEN_VARIABLE, Access
from streamer.views.web.server import serving
from tests.support.web import idle_service, site, status

TOKEN = "correct horse battery"
ROUTES = [("GET", path) for path in ("/healthz", "/metrics", "/internal/live")] + [
    ("POST", "/internal/marker")
]


@pytest.fixture(autouse=True)
def _no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


@pytest.mark.parametrize(
    "settings", [{"host": "0.0.0.0"}, {"host": "::"}, {"host": "gateway.test"}, {"names": ("proxy.test",)}]
)
def test_anything_but_loopback_needs_a_token(settings, monkeypatch):
    with pytest.raises(InputError, match=f"needs a token: set {TOKEN_VARIABLE}"):
        Access(WebSettings(**settings))
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    access = Access(WebSettings(**settings))
    assert access.admits(f"Bearer {TOKEN}", "")
    assert access.admits("", access.cookie)
    assert not any(access.admits(*pair) for pair in [("", ""), ("Bearer ", "é"), ("Bearer é", TOKEN)])


def test_which_host_names_are_allowed(monkeypatch):
    local = Access(WebSettings())
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    exposed = Access(WebSettings(host="0.0.0.0", names=("Lab.test",)))
    for host in ("127.0.0.1:8750", "LOCALHOST:9000", "[::1]:8750", "localhost"):
        assert local.allows_host(host) and exposed.allows_host(host)
    for host in ("192.0.2.7:8750", "lab.test:8750"):
        assert exposed.allows_host(host) and not local.allows_host(host)
    for host in ("", "[", "other.test", "127.0.0.1.other.test", "localhost.other.test:8750"):
        assert not local.allows_host(host) and not exposed.allows_host(host)
    assert exposed.allows_host(socket.gethostname())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "token").write_bytes(f"{TOKEN}\r\n".encode(encoding))
    assert Access(WebSettings(token_file=str(tmp_path / "token"))).is_token(TOKEN)


@pytest.mark.parametrize("content", [None, "", "hunter2", f"{TOKEN}\n{TOKEN}"])
def test_a_useless_token_file_is_refused_without_quoting_it(tmp_path, content):
    if content is not None:
        (tmp_path / "token").write_text(content)
    with pytest.raises(InputError, match="token") as refusal:
        Access(WebSettings(token_file=str(tmp_path / "token")))
    assert not content or content[:7] not in str(refusal.value)


async def test_host_and_origin_are_checked_on_every_route():
    async with site() as web:
        for method, path in [*ROUTES, ("GET", "/"), ("GET", "/internal/static/main.js"), ("GET", "/nothing")]:
            for header in [
                {"Host": "other.test"},
                {"Origin": "http://other.test"},
                {"Origin": "http://127.0.0.1"},
                {"Origin": "null"},
            ]:
                assert await status(web.client.request(method, path, headers=header)) == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await web.client.ws_connect("/internal/live", origin="http://other.test")
        async with web.client.ws_connect("/internal/live", origin=web.url.rstrip("/")) as live:
            assert "hello" in await live.receive_json()
        async with web.client.get("/") as page:
            policy = page.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        assert await status(web.client.get("/internal/static/routes.py")) == 404


async def test_a_token_guards_all_data_and_is_never_logged(monkeypatch, caplog):
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    caplog.set_level(logging.DEBUG)
    async with site() as web:
        client = web.client
        assert await status(client.post("/internal/sign-in", data={"token": "wrong"})) == 200
        for method, path in ROUTES:
            assert await status(client.request(method, path)) == 401
        assert await status(client.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"})) == 200
        async with client.post("/internal/sign-in", data={"token": TOKEN}) as page:
            assert 'id="traces"' in await page.text()
        assert await status(client.get("/metrics")) == 200
        assert TOKEN not in repr(web.processor.settings) + str(deciding(web.processor.settings))
    assert web.url in caplog.text and TOKEN not in caplog.text


async def test_a_taken_port_is_named_and_port_zero_finds_another(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr("streamer.views.web.server._USUAL_PORT", port)
        async with idle_service() as service:
            with pytest.raises(InputError, match=f"port {port} is taken"):
                async with serving(service, port):
                    pass
            async with serving(service, 0) as url:
                assert url.startswith("http://127.0.0.1:") and url != f"http://127.0.0.1:{port}/"
    async with idle_service() as service, serving(service, 0) as url:
        assert url == f"http://127.0.0.1:{port}/"
