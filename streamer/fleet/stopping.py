"""Stopping on SIGINT and SIGTERM, even while Kafka does not answer."""

import logging
import os
import shutil
import signal
import socket
import threading
import time
from pathlib import Path

log = logging.getLogger(__name__)

_PATIENCE_S = 15.0


def stop_on_signals(scratch: Path) -> threading.Event:
    """The event is set by a signal. If the process is still there a while later, it ends, less `scratch`.

    Kafka's client can block the main thread for minutes, and with it Python's signal handlers. So a thread
    hears the signal. A hard end loses nothing: what is not committed is done again by another member.
    """
    stop = threading.Event()
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)

    def watch() -> None:
        heard.recv(1)
        stop.set()
        time.sleep(_PATIENCE_S)
        log.warning("stopping without a last commit; the next member repeats what was not committed")
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=watch, name="signals", daemon=True).start()
    return stop
