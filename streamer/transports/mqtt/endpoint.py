"""Where a broker is and how to prove who we are: its URL, the password and the certificates."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from replay.errors import InputError
from streamer.settings.mqtt import MqttSettings

PASSWORD_VARIABLE = "KINESTREAM_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_URL_FORM = "write mqtt://HOST:PORT, or mqtts://, ws:// or wss://"


@dataclass(frozen=True)
class Endpoint:
    """A broker. Printed, it is the URL without anything secret."""

    scheme: str
    host: str
    port: int
    keepalive_s: int
    tls: ssl.SSLContext | None
    username: str | None
    password: str | None = field(repr=False)
    websocket_path: str | None = field(repr=False)  # hosted brokers put a token in its query

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def parse_endpoint(url: str, settings: MqttSettings) -> Endpoint:
    """Check the URL and read the files. No error quotes the URL, which may hold a password."""
    scheme, _, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if scheme not in _PORTS:
        raise InputError(f"the broker's URL has no known scheme: {_URL_FORM}")
    # Cut off first, or a / or # in the password would turn its start into a host and a port.
    credentials, _, rest = rest.rpartition("@")
    username, _, password = credentials.partition(":")
    try:
        parts = urlsplit(f"//{rest}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        host, port = "", None
    if not host or port == 0:
        raise InputError(f"the broker's URL has no valid host and port: {_URL_FORM}")
    path = (parts.path or "/mqtt") + (f"?{parts.query}" if parts.query else "")
    secure = scheme in ("mqtts", "wss")
    if not secure and (settings.ca_file or settings.cert_file):
        raise InputError(f"certificates are set, but {scheme}:// is not encrypted: use {scheme}s://")
    return Endpoint(
        scheme,
        host,
        port or _PORTS[scheme],
        settings.keepalive_s,
        tls=_tls_context(settings) if secure else None,
        username=unquote(username) or settings.username,
        password=unquote(password) or _password(settings),
        websocket_path=path if scheme in ("ws", "wss") else None,
    )


def _password(settings: MqttSettings) -> str | None:
    if password := os.environ.get(PASSWORD_VARIABLE):
        return password
    if not settings.password_file:
        return None
    try:
        return _existing("password_file", settings.password_file).read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"mqtt.password_file {settings.password_file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"mqtt.password_file {settings.password_file} is not UTF-8 text") from None


def _existing(key: str, name: str) -> Path:
    path = Path(name).expanduser()
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"mqtt.{key} {name}: {error.strerror}") from None
    return path


class _ClosingSocket(ssl.SSLSocket):
    """A TLS socket that closes when its handshake fails: paho leaves it open, and we retry for months."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    authority = _existing("ca_file", settings.ca_file) if settings.ca_file else None
    try:
        context = ssl.create_default_context(cafile=authority)
    except ssl.SSLError:
        raise InputError(f"mqtt.ca_file {settings.ca_file} holds no certificate in PEM form") from None
    context.sslsocket_class = _ClosingSocket
    if settings.cert_file:
        key = _existing("key_file", settings.key_file) if settings.key_file else None
        try:
            # Given no password, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(_existing("cert_file", settings.cert_file), key, password="")
        except ssl.SSLError:
            raise InputError(
                f"mqtt.cert_file {settings.cert_file} needs a PEM certificate and, in it or in "
                "mqtt.key_file, the matching key without a passphrase"
            ) from None
    return context
