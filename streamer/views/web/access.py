"""Who may talk to the server.

The Host check keeps out a web page whose name has been pointed at this machine, the Origin check a page
that calls across sites, and the token everyone else on the network.
"""

import hmac
import ipaddress
import os
import socket
from pathlib import Path
from urllib.parse import urlsplit

from replay.errors import InputError
from replay.text_files import open_text
from streamer.settings.web import WebSettings

TOKEN_VARIABLE = "KINESTREAM_WEB_TOKEN"
_SHORTEST_TOKEN = 16


class Access:
    """Raises InputError for settings that would let strangers in."""

    def __init__(self, settings: WebSettings) -> None:
        self._token = _read_token(settings)
        self._exposed = not _is_loopback(settings.host)
        self._names = {name.lower() for name in settings.names}
        if self._token is None and (self._exposed or self._names):
            cause = f"web.host {settings.host} is not loopback" if self._exposed else "web.names is set"
            raise InputError(
                f"{cause}, so the dashboard needs a token: set {TOKEN_VARIABLE} or web.token_file"
            )
        if self._exposed:
            machine = socket.gethostname().lower()
            self._names |= {settings.host.lower(), machine, f"{machine}.local"}

    @property
    def needs_token(self) -> bool:
        return self._token is not None

    @property
    def cookie(self) -> str:
        """What a browser keeps in the token's place. It outlasts a restart, so that open pages reconnect."""
        return hmac.new(_encoded(self._token or ""), b"kinestream dashboard", "sha256").hexdigest()

    def allows_host(self, header: str) -> bool:
        """Any port will do: a tunnel may change it."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        return _is_loopback(name) or name in self._names or (self._exposed and _address(name) is not None)

    @staticmethod
    def allows_origin(origin: str | None, host: str) -> bool:
        """Browsers name an origin on every POST and WebSocket; other programs name none."""
        return origin is None or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")

    def is_token(self, text: str) -> bool:
        return self._token is not None and hmac.compare_digest(_encoded(text.strip()), _encoded(self._token))

    def admits(self, authorization: str, cookie: str) -> bool:
        scheme, _, offered = authorization.partition(" ")
        return (
            self._token is None
            or (scheme.lower() == "bearer" and self.is_token(offered))
            or hmac.compare_digest(_encoded(cookie), _encoded(self.cookie))
        )


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address is not None else name.lower() == "localhost"


def _read_token(settings: WebSettings) -> str | None:
    token, source = os.environ.get(TOKEN_VARIABLE, "").strip(), TOKEN_VARIABLE
    if not token:
        if not settings.token_file:
            return None
        source = f"web.token_file {settings.token_file}"
        try:
            with open_text(Path(settings.token_file).expanduser()) as file:
                token = file.read().strip()
        except OSError as error:
            raise InputError(f"{source}: {error.strerror}") from None
    if len(token) < _SHORTEST_TOKEN or not token.isprintable():
        raise InputError(f"{source} must hold one line of at least {_SHORTEST_TOKEN} characters")
    return token
