"""Apache Kafka on loopback: one node in KRaft mode, from the jars that `.ci/install-kafka` fetches."""

import os
import socket
import subprocess
from pathlib import Path

from tests.support.broker import free_port
from tests.support.needs import missing, program, wait_for

LIBS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kinestream-kafka" / "libs"
_QUICK_START = (
    *("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xms128m", "-Xmx384m"),
    *("-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"),
    *("-Djava.net.preferIPv4Stack=true", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"),
)
_SMALL = {
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    # A node that was killed is let in again only when its old session has run out.
    "broker.session.timeout.ms": 3000,
    "broker.heartbeat.interval.ms": 300,
    "controller.quorum.election.timeout.ms": 200,
    "log.cleaner.dedupe.buffer.size": 4 << 20,
    "log.index.size.max.bytes": 1 << 20,
    "num.network.threads": 1,
    "num.io.threads": 2,
    "background.threads": 2,
}


class Kafka:
    """Its topics outlast `stop`, which kills it. `settings` are those of a server.properties."""

    def __init__(self, folder, settings=()):
        self.port, controller = free_port(), f"127.0.0.1:{free_port()}"
        self.address = f"127.0.0.1:{self.port}"
        self.folder = folder / f"kafka-{self.port}"
        self.log = self.folder / "server.log"
        self.process = None
        self.settings = {
            "node.id": 1,
            "process.roles": "broker,controller",
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://{controller}",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@{controller}",
            "log.dirs": "data",
            **_SMALL,
            **dict(settings),
        }

    def _java(self, *arguments):
        if not any(LIBS.glob("kafka_*.jar")):
            missing("Apache Kafka: run .ci/install-kafka")
        command = [program("java"), *_QUICK_START, "-cp", f"{LIBS}/*", *arguments]
        with self.log.open("a") as log:
            return subprocess.Popen(command, stdout=log, stderr=log, cwd=self.folder)

    def start(self):
        """Returns once it takes connections. Does nothing if it is running."""
        if self.process:
            return self
        if not (self.folder / "data").exists():
            self.folder.mkdir(exist_ok=True)
            lines = (f"{key}={value}\n" for key, value in self.settings.items())
            (self.folder / "server.properties").write_text("".join(lines))
            tool = (
                "kafka.tools.StorageTool",
                "format",
                "-c",
                "server.properties",
                "-t",
                "kinestream-tests-0000A",
            )
            assert self._java(*tool).wait() == 0, self.log.read_text()
        self.process = self._java("kafka.Kafka", "server.properties")
        try:
            wait_for(self._answers, "Kafka", 120)
        except BaseException:
            self.stop()
            raise
        return self

    def _answers(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    __enter__ = start

    def __exit__(self, *_):
        self.stop()
