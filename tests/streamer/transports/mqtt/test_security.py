"""Passwords, TLS and WebSocket, against Mosquitto."""

import asyncio
import contextlib
import ssl
import subprocess

import pytest
import trustme
from aiohttp import web

from replay.errors import InputError
from streamer.settings.mqtt import MqttSettings
from tests.support.broker import Mosquitto, free_port
from tests.support.mqtt import Peer, until
from tests.support.needs import program

SECRET = "s3/cr#et@x"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    ours, other = trustme.CA(), trustme.CA()
    ours.cert_pem.write_to_path(folder / "ca.pem")
    other.cert_pem.write_to_path(folder / "other-ca.pem")
    for name, host in (
        ("broker", "127.0.0.1"),
        ("elsewhere", "elsewhere.invalid"),
        ("client", "client.invalid"),
    ):
        ours.issue_cert(host).private_key_and_cert_chain_pem.write_to_path(folder / f"{name}.pem")
    return folder


def tls_broker(folder, pki, name="broker", *more):
    files = [f"cafile {pki}/ca.pem", f"certfile {pki}/{name}.pem", f"keyfile {pki}/{name}.pem"]
    return Mosquitto(folder, ["allow_anonymous true", *files, *more])


@pytest.fixture
def guarded(tmp_path):
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", tmp_path / "passwords", "anna", SECRET], check=True
    )
    with Mosquitto(tmp_path, [f"password_file {tmp_path}/passwords"]) as broker:
        yield broker


async def echoes(url, settings):
    sent = [b"small", bytes(range(256)) * 2000, *[b"%d" % number for number in range(200)]]
    async with Peer(url, topics=["t"], settings=settings) as peer:
        await peer.publish("t", *sent)
        return await peer.receives(len(sent)) == sent


async def refusal(url, settings, lines):
    async with Peer(url, settings=settings, wait=False) as peer:
        [line] = await until(lines)
    assert not peer.states
    return line


@pytest.mark.parametrize("source", ["variable", "file", "url"])
async def test_the_right_password(guarded, tmp_path, monkeypatch, source):
    url, settings = guarded.url, MqttSettings(username="anna")
    if source == "variable":
        monkeypatch.setenv("KINESTREAM_MQTT_PASSWORD", SECRET)
    elif source == "file":
        (tmp_path / "secret").write_bytes(f"\ufeff{SECRET}\r\n".encode())
        settings = MqttSettings(username="anna", password_file=str(tmp_path / "secret"))
    else:
        url, settings = url.replace("//", f"//anna:{SECRET}@"), MqttSettings()
    assert await echoes(url, settings)


async def test_a_wrong_password_is_named_and_not_shown(guarded, lines, caplog):
    caplog.set_level("DEBUG")
    line = await refusal(guarded.url.replace("//", "//anna:hunter2@"), MqttSettings(), lines)
    assert "wrong user name or password" in line and "hunter2" not in caplog.text


async def test_tls_with_a_client_certificate(tmp_path, pki):
    with tls_broker(tmp_path, pki, "broker", "require_certificate true") as broker:
        settings = MqttSettings(ca_file=f"{pki}/ca.pem", cert_file=f"{pki}/client.pem")
        assert await echoes(f"mqtts://127.0.0.1:{broker.port}", settings)


@pytest.mark.parametrize(
    ("name", "authority", "cause"),
    [
        ("broker", "other-ca", "not trusted"),
        ("broker", None, "not trusted"),
        ("elsewhere", "ca", "IP address mismatch"),
        ("broker", "ca", "client certificate"),
    ],
)
async def test_certificates_that_do_not_do(tmp_path, pki, lines, name, authority, cause):
    with tls_broker(tmp_path, pki, name, "require_certificate true") as broker:
        settings = MqttSettings(ca_file=authority and f"{pki}/{authority}.pem")
        assert cause in await refusal(f"mqtts://127.0.0.1:{broker.port}", settings, lines)


async def test_a_tls_port_without_tls(tmp_path, pki, lines):
    with tls_broker(tmp_path, pki) as broker:
        assert "mqtts://" in await refusal(broker.url, MqttSettings(), lines)


@contextlib.asynccontextmanager
async def websocket_in_front_of(broker, tls):
    """As a reverse proxy does it: not every build of Mosquitto has WebSocket."""

    async def relay(request):
        client = web.WebSocketResponse(protocols=["mqtt"])
        await client.prepare(request)
        reader, writer = await asyncio.open_connection("127.0.0.1", broker.port)

        async def downstream():
            with contextlib.suppress(ConnectionError):
                while data := await reader.read(100_000):
                    await client.send_bytes(data)

        task = asyncio.create_task(downstream())
        async for message in client:
            writer.write(message.data if message.type == web.WSMsgType.BINARY else b"")
        writer.close()
        await task
        return client

    app, port = web.Application(), free_port()
    app.router.add_get("/mqtt", relay)
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port, ssl_context=tls).start()
    try:
        yield f"{'wss' if tls else 'ws'}://127.0.0.1:{port}"
    finally:
        await runner.cleanup()


@pytest.mark.parametrize("secure", [False, True])
async def test_websocket(broker, pki, secure):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pki / "broker.pem")
    async with websocket_in_front_of(broker, tls if secure else None) as url:
        assert await echoes(url, MqttSettings(ca_file=f"{pki}/ca.pem" if secure else None))


@pytest.mark.parametrize(
    ("url", "settings", "cause"),
    [
        ("anna:hunter2@127.0.0.1", {}, "scheme"),
        ("mqtt://anna:hunter2", {}, "host and port"),
        ("mqtt://anna:hunter2@:1883", {}, "host and port"),
        ("mqtt://anna:hunter2@127.0.0.1:99999", {}, "host and port"),
        ("mqtt://127.0.0.1", {"password_file": "absent"}, "password_file absent: No such file"),
        ("mqtts://127.0.0.1", {"ca_file": "absent"}, "ca_file absent: No such file"),
        ("mqtts://127.0.0.1", {"ca_file": __file__}, "no certificate"),
        ("mqtts://127.0.0.1", {"cert_file": __file__}, "matching key"),
        ("mqtt://127.0.0.1", {"ca_file": __file__}, "use mqtts://"),
    ],
)
def test_what_cannot_work_is_refused_before_connecting(url, settings, cause):
    with pytest.raises(InputError, match=cause) as refused:
        Peer(url, settings=MqttSettings(**settings))
    assert "hunter2" not in str(refused.value)
