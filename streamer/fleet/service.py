"""`kinestream fleet` from start to finish: a worker, a bridge, or both in one process."""

import contextlib
import gc
import logging
import signal
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from streamer.config import Settings
from streamer.fleet.bridge import Bridge
from streamer.fleet.cluster import Cluster, Topics, check_name, prepare, throttle_client_errors
from streamer.runtime.service import Sources, run_loop
from streamer.runtime.start import broker_url, check_before_storing
from streamer.terminal.output import live_output

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Roles:
    """What this process does. With `mqtt` it is a bridge for `site`."""

    worker: bool
    mqtt: str | None
    site: str


class _Readiness:
    """Logs `ready` once, when each role has reported."""

    def __init__(self, cluster: Cluster, roles: Roles) -> None:
        names = ["worker"] * roles.worker + ["bridge"] * bool(roles.mqtt)
        self._line = f"ready: {' and '.join(names)} of the fleet {cluster.name} on {cluster.servers}"
        self._waiting = set(names)
        self._lock = threading.Lock()

    def report(self, role: str) -> None:
        with self._lock:
            if self._waiting == {role}:
                log.info("%s", self._line)
            self._waiting.discard(role)


def serve(
    cluster: Cluster,
    roles: Roles,
    settings: Settings,
    partitions: int | None,
    state: Path | None,
    as_json: bool,
) -> None:
    """Run until SIGINT or SIGTERM. Windows stay open, for whoever takes over."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    check_name("--site", roles.site)
    embedded = (roles.mqtt or "").partition(":")[0] == "embedded"
    check_before_storing(settings, Sources(None if embedded else roles.mqtt))
    if state:
        state.mkdir(parents=True, exist_ok=True)
    throttle_client_errors()
    topics = prepare(cluster, partitions, roles.site if roles.mqtt else None, stop)
    if topics is None:
        return
    readiness = _Readiness(cluster, roles)

    async def bridge(topics: Topics) -> None:
        try:
            async with broker_url(roles.mqtt) as url:
                if url:
                    await Bridge(
                        cluster,
                        roles.site,
                        url,
                        topics.partitions,
                        settings,
                        lambda: readiness.report("bridge"),
                        stop,
                    ).run()
        except BaseException:
            stop.set()
            raise

    # A thread that wants the interpreter back waits this long, and the bridge's threads are such threads.
    sys.setswitchinterval(0.001)
    if not roles.worker:
        run_loop(bridge(topics))
        return

    # A bridge alone needs no Quix Streams. Its dependencies warn of each other as they load.
    with warnings.catch_warnings(record=True):
        from streamer.fleet.worker import Worker

    with contextlib.ExitStack() as undo:
        folder = state or Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="kinestream-fleet-")))
        listener = undo.enter_context(live_output(as_json))
        gc.collect()
        gc.freeze()  # all that is loaded stays, so the collector need not look at it again
        bridging = undo.enter_context(ThreadPoolExecutor(1, "bridge")).submit(run_loop, bridge(topics))
        undo.callback(stop.set)
        Worker(
            cluster, settings, folder / topics.identity, listener, lambda: readiness.report("worker"), stop
        ).run()
        bridging.result()
