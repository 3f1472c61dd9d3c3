"""Mistakes in the command line, and Kafka's options."""

import subprocess
import sys

import pytest

from replay.errors import InputError
from streamer.fleet.cluster import KafkaCluster, read_options, read_topic_config
from tests.support.broker import free_port
from tests.support.command import kinestream


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--bridge-only"], "--bridge-only needs --mqtt"),
        (["--name", "a/b"], "--name takes"),
        (["--kafka-config", "missing.properties"], "missing.properties"),
        (["--kafka-config", "odd.properties"], 'No such configuration property: "sasl.pasword"'),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, flags, cause):
    (tmp_path / "odd.properties").write_text("sasl.pasword=hunter2\n")
    address = f"127.0.0.1:{free_port()}"
    done = kinestream("fleet", "--kafka", address, "--analysis", "movement", *flags, code=2, cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert cause in line
    assert "hunter2" not in line


def test_without_the_extra_it_says_how_to_install_it():
    code = "import sys; sys.modules['quixstreams'] = None; from streamer.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "fleet"], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr == "error: the fleet needs its extra: in a clone, pip install '.[fleet]'\n"


def test_options_come_from_a_file_and_the_environment_and_are_not_shown(tmp_path, monkeypatch):
    file = tmp_path / "kafka.properties"
    file.write_bytes(
        b"\xef\xbb\xbf# TLS\r\n\r\nsecurity.protocol = sasl_ssl\r\nsasl.username=a=b\r\nsasl.password=old"
    )
    monkeypatch.setenv("KINESTREAM_KAFKA_SASL_PASSWORD", "hunter2")
    options = read_options(file)
    assert options == {"security.protocol": "sasl_ssl", "sasl.username": "a=b", "sasl.password": "hunter2"}
    assert "hunter2" not in repr(KafkaCluster("127.0.0.1:1", "a", options))
    file.write_text("hunter2\n")
    with pytest.raises(InputError, match=r"line 1: expected key=value$"):
        read_options(file)
    with pytest.raises(InputError, match="takes HOST:PORT"):
        KafkaCluster("kafka://127.0.0.1", "a")


def test_topic_settings_are_pairs():
    assert read_topic_config(["a = b=c", "segment.ms="]) == {"a": "b=c", "segment.ms": ""}
    for pair in ("retention.ms", "=1", "cleanup.policy=delete", "replication.factor=three"):
        with pytest.raises(InputError, match="--topic-config"):
            read_topic_config([pair])
