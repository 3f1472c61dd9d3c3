"""The system's Chromium, headless and kept off the network."""

import contextlib
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from tests.support.needs import program

LAPTOP = {"width": 1366, "height": 768}
TABLET = {"width": 820, "height": 1180}

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


class Tab:
    """A playwright `page`, with the `errors` its console showed and the URLs of its `requests`."""

    def __init__(self, page):
        self.page, self.errors, self.requests = page, [], []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.requests.append(socket.url))

    @property
    def outside_requests(self):
        """The requests for anything but this machine."""
        here = (None, "127.0.0.1", "localhost")  # file:, data: and blob: URLs have no host
        return [url for url in self.requests if urlsplit(url).hostname not in here]


@contextlib.contextmanager
def chromium(viewport=LAPTOP, **options):
    """Yield a Tab. Playwright runs an event loop of its own meanwhile, so use it in plain tests only."""
    executable = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_QUIET)
        with contextlib.closing(browser):
            yield Tab(browser.new_page(viewport=viewport, **options))
