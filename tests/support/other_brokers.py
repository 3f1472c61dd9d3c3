"""A real RabbitMQ and a real NATS on loopback. Their tests are optional, under CI too."""

import os
import shutil
import signal
import socket
import subprocess

import pytest

from tests.support.broker import free_port
from tests.support.needs import wait_for


def optional_program(name):
    return shutil.which(name) or pytest.skip(f"optional: needs {name} on the PATH")


class Server:
    """It may be stopped or killed, and started again on the same port with the same files."""

    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = folder / f"broker-{self.port}"
        self.folder.mkdir()
        self.log = self.folder / "log"
        self._processes = []

    def _spawn(self, command, port, env=None):
        with self.log.open("a") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, env=env, start_new_session=True)
        self._processes.append(process)

        def answers():
            assert process.poll() is None, self.log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_for(answers, command[0], timeout=120)

    def stop(self):
        while self._processes:
            process = self._processes.pop()
            process.terminate()
            process.wait()

    def kill(self):
        while self._processes:
            process = self._processes.pop()
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()


class RabbitMq(Server):
    """With its MQTT plug-in and its defaults, but for the `config` lines."""

    def __init__(self, folder, config=()):
        self._programs = optional_program("rabbitmq-server"), optional_program("epmd")
        super().__init__(folder)
        lines = ["listeners.tcp = none", f"mqtt.listeners.tcp.default = 127.0.0.1:{self.port}", *config]
        (self.folder / "rabbitmq.conf").write_text("\n".join([*lines, ""]))
        (self.folder / "plugins").write_text("[rabbitmq_mqtt].\n")
        self._epmd_port = free_port()
        self.env = os.environ | {
            "HOME": str(self.folder),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(self._epmd_port),
            "ERL_AFLAGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
            "RABBITMQ_NODENAME": "rabbit@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONFIG_FILE": str(self.folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(self.folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(self.folder / "data"),
            "RABBITMQ_LOG_BASE": str(self.folder),
            "RABBITMQ_LOGS": "-",
        }

    def start(self):
        server, epmd = self._programs
        self._spawn([epmd], self._epmd_port, self.env)
        self._spawn([server], self.port, self.env)
        return self


class Nats(Server):
    """Its MQTT listener needs JetStream. The `config` lines are added at the top level."""

    def __init__(self, folder, config=()):
        self._program = optional_program("nats-server")
        super().__init__(folder)
        lines = [
            "server_name: kinestream",
            f"listen: 127.0.0.1:{free_port()}",
            f'jetstream {{ store_dir: "{self.folder}" }}',
            f"mqtt {{ listen: 127.0.0.1:{self.port} }}",
        ]
        (self.folder / "nats.conf").write_text("\n".join([*lines, *config, ""]))

    def start(self):
        self._spawn([self._program, "-c", self.folder / "nats.conf"], self.port)
        return self
