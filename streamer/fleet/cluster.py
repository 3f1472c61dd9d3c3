"""How to reach Kafka, and the names of a fleet's topics and groups."""

import logging
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from replay.errors import InputError
from replay.text_files import open_text
from streamer.fleet.records import NAME_PATTERN
from streamer.runtime.throttle import Throttle

_ENVIRONMENT = "KINESTREAM_KAFKA_"
LARGEST_RECORD = 32 << 20
_DEFAULTS = {
    "enable.metrics.push": "false",
    "message.max.bytes": str(LARGEST_RECORD),
    "socket.nagle.disable": "true",
    "session.timeout.ms": "10000",
    "heartbeat.interval.ms": "1000",
    "fetch.wait.max.ms": "100",
    "reconnect.backoff.max.ms": "5000",
}


@dataclass(frozen=True)
class KafkaCluster:
    """A fleet's place on Kafka.

    `options` are librdkafka's. They may hold secrets, so they are no settings and are never shown.
    `topic_config` is what the user wants of the topics that a member makes.
    """

    servers: str
    name: str
    options: Mapping[str, str] = field(default_factory=dict, repr=False)
    topic_config: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[^\s/@,]+:\d+(,[^\s/@,]+:\d+)*", self.servers):
            raise InputError("--kafka takes HOST:PORT, or several with commas; TLS is set in --kafka-config")
        check_name("--name", self.name)

    @property
    def samples(self) -> str:
        return f"{self.name}.samples"

    @property
    def workers(self) -> str:
        """Their consumer group."""
        return f"{self.name}.workers"

    @property
    def state(self) -> str:
        """The topic behind the state, under the name that Quix Streams gives it."""
        return f"changelog__{self.workers}--{self.samples}--default"

    def events(self, site: str) -> str:
        return f"{self.name}.events.{site}"

    def bridges(self, site: str) -> str:
        """Their consumer group."""
        return f"{self.name}.bridges.{site}"

    def client(self) -> dict[str, Any]:
        """A client's configuration."""
        return {
            **_DEFAULTS,
            **self.options,
            "bootstrap.servers": self.servers,
            "logger": logging.getLogger("kafka"),
        }


def check_name(flag: str, name: str) -> None:
    if not re.match(NAME_PATTERN, name):
        raise InputError(f"{flag} takes up to 64 letters, digits and hyphens, not {name!r}")


def read_options(file: Path | None) -> dict[str, str]:
    """The `key=value` lines of a file, overruled by variables such as KINESTREAM_KAFKA_SASL_PASSWORD."""
    options = {}
    if file is not None:
        with open_text(file) as lines:
            for number, line in enumerate(map(str.strip, lines), 1):
                key, equals, value = line.partition("=")
                if not line or line.startswith("#"):
                    continue
                if not equals or not key:
                    raise InputError(f"{file}, line {number}: expected key=value")
                options[key.strip()] = value.strip()
    for variable, value in os.environ.items():
        if variable.startswith(_ENVIRONMENT):
            options[variable.removeprefix(_ENVIRONMENT).lower().replace("_", ".")] = value
    return options


def read_topic_config(pairs: Iterable[str]) -> dict[str, str]:
    """The values of `--topic-config`."""
    config = {}
    for pair in pairs:
        key, equals, value = map(str.strip, pair.partition("="))
        if not equals or not key:
            raise InputError(f"--topic-config takes KEY=VALUE, not {pair!r}")
        if key == "cleanup.policy":
            raise InputError("--topic-config cannot set cleanup.policy: each topic needs its own")
        if key == "replication.factor" and not re.fullmatch(r"([1-9][0-9]{0,2})?", value):
            raise InputError(f"--topic-config: replication.factor is a number of brokers, not {value!r}")
        config[key] = value
    return config


class _ClientErrors(logging.Handler):
    """Kafka's clients report a broker that is down many times a second."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self._throttle = Throttle()

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info:  # it is raised as well
            return
        text = re.sub(
            r"^.*\[thrd:.*?\]: |^Kafka \w+ error: | \(after \d+ms.*| code=.*", "", record.getMessage()
        )
        self._throttle.warn("kafka", f"Kafka: {text}")


def throttle_client_errors() -> None:
    handler = _ClientErrors()
    for name in ("kafka", "quixstreams"):
        logging.getLogger(name).handlers = [handler]
        logging.getLogger(name).propagate = False
