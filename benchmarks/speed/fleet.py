"""The fleet's cost per message, as `benchmarks.fleet_speed` measures it."""

import importlib.util
import sys

from benchmarks.speed import Bench, Unavailable, section

TITLE = "The fleet"


def report(bench: Bench) -> str:
    if not all(map(importlib.util.find_spec, ("quixstreams", "pytest"))):
        raise Unavailable("needs the `test` extra")
    from tests.support.kafka import LIBS

    if not LIBS.is_dir():
        raise Unavailable("needs Apache Kafka: run .ci/install-kafka")
    figures = bench.output(sys.executable, "-m", "benchmarks.fleet_speed", *bench.size((100, 30), (3, 10)))
    return section(
        "Standard subjects send in real time through Mosquitto, the bridge and one node of Apache Kafka, "
        "to one worker. A second worker then takes over their open windows and closes "
        "them. The baseline is a Quix Streams application that reads the same topic and does nothing.",
        f"```text\n{figures.strip()}\n```",
    )
