"""`kinestream fleet` from start to finish: a worker, a bridge, or both in one process."""

import contextlib
import functools
import gc
import logging
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from streamer.fleet.bridge import Bridge
from streamer.fleet.cluster import KafkaCluster, check_name, throttle_client_errors
from streamer.fleet.stopping import stop_on_signals
from streamer.fleet.topics import Topics, prepare
from streamer.runtime.event_loop import run_loop
from streamer.runtime.service import Sources
from streamer.runtime.start import broker_url, check_before_storing
from streamer.settings.loading import Settings
from streamer.views.terminal.output import live_output

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class MemberRoles:
    """What this process does. With `mqtt` it is a bridge for `site`."""

    worker: bool
    mqtt: str | None
    site: str
    partitions: int | None
    state: Path | None
    as_json: bool


def serve(cluster: KafkaCluster, member: MemberRoles, settings: Settings) -> None:
    """Run until SIGINT or SIGTERM. Windows stay open, for whoever takes over."""
    with tempfile.TemporaryDirectory(prefix="kinestream-fleet-") as scratch:
        stop = stop_on_signals(Path(scratch))
        check_name("--site", member.site)
        embedded = (member.mqtt or "").partition(":")[0] == "embedded"
        check_before_storing(settings, Sources(None if embedded else member.mqtt))
        folder = member.state or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        throttle_client_errors()
        topics = prepare(cluster, member.partitions, member.site if member.mqtt else None, stop)
        if topics is None:
            return
        # A thread that wants the interpreter back waits this long, and the bridge has such threads.
        sys.setswitchinterval(0.001)
        service = _FleetMember(cluster, member, settings, topics, stop)
        if member.worker:
            service.work(folder)
        else:
            run_loop(service.bridge())


class _FleetMember:
    def __init__(
        self,
        cluster: KafkaCluster,
        member: MemberRoles,
        settings: Settings,
        topics: Topics,
        stop: threading.Event,
    ) -> None:
        self._cluster, self._member, self._settings = cluster, member, settings
        self._topics, self._stop = topics, stop
        self._roles = ["worker"] * member.worker + ["bridge"] * bool(member.mqtt)
        self._unready = set(self._roles)
        self._lock = threading.Lock()

    def _ready(self, role: str) -> None:
        with self._lock:
            if self._unready == {role}:
                roles, cluster = " and ".join(self._roles), self._cluster
                log.info("ready: %s of the fleet %s on %s", roles, cluster.name, cluster.servers)
            self._unready.discard(role)

    async def bridge(self) -> None:
        if not self._member.mqtt:
            return
        site, ready = self._member.site, functools.partial(self._ready, "bridge")
        # What does not fit the topics is refused at the door. Further in, it would stop every worker.
        options = {**self._cluster.options, "message.max.bytes": str(self._topics.largest_record)}
        cluster = replace(self._cluster, options=options)
        try:
            async with broker_url(self._member.mqtt) as url:
                assert url is not None
                await Bridge(
                    cluster, site, url, self._topics.partitions, self._settings, ready, self._stop
                ).run()
        finally:
            self._stop.set()

    def work(self, folder: Path) -> None:
        """The worker on this thread, and any bridge on another."""
        # A bridge alone needs no Quix Streams. Its dependencies warn of each other as they load.
        with warnings.catch_warnings(record=True):
            from streamer.fleet.worker import Worker

        gc.collect()
        gc.freeze()  # all that is loaded stays, so the collector need not look at it again
        with contextlib.ExitStack() as undo:
            listener = undo.enter_context(live_output(self._member.as_json))
            bridging = undo.enter_context(ThreadPoolExecutor(1, "bridge")).submit(run_loop, self.bridge())
            undo.callback(self._stop.set)
            ready = functools.partial(self._ready, "worker")
            Worker(self._cluster, self._settings, folder, listener, ready, self._stop).run(self._topics)
            bridging.result()
