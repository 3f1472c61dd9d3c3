"""A real Mosquitto on loopback."""

import getpass
import socket
import subprocess

from tests.support.needs import program, wait_for


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Mosquitto:
    """`config` lines follow the listener's. It may be stopped and started again on the same port."""

    def __init__(self, folder, config=("allow_anonymous true",)):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = self.log.with_suffix(".conf")
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        self._config.write_text("\n".join([*lines, *config, ""]))
        self._process = None

    def start(self):
        with self.log.open("a") as log:
            command = [program("mosquitto"), "-c", self._config]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._answers, "Mosquitto")
        return self

    def _answers(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()
            self._process = None

    __enter__ = start

    def __exit__(self, *_):
        self.stop()
