"""`kinestream fleet`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from streamer.cli import options
from streamer.cli.settings import ANALYSIS_FLAGS, LoadSettings, with_settings


@with_settings(*ANALYSIS_FLAGS)
def command(
    load_settings: LoadSettings,
    kafka: Annotated[
        str | None, Option(metavar="HOST:PORT", help="The Kafka broker, or several with commas.")
    ] = None,
    mqtt: Annotated[
        str | None,
        Option(metavar="URL", help="Also be a bridge: samples from this MQTT broker, and events back to it."),
    ] = None,
    bridge_only: Annotated[bool, Option("--bridge-only", help="With --mqtt: be no worker.")] = False,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The fleet: the prefix of its topics and groups.")
    ] = "kinestream",
    site: Annotated[
        str, Option(metavar="NAME", help="With several MQTT brokers in one fleet: a name for this one.")
    ] = "main",
    partitions: Annotated[
        int | None,
        Option(
            metavar="N", min=1, max=1000, help="For a new fleet: the most workers it can use. Default: 12."
        ),
    ] = None,
    state: Annotated[
        Path | None,
        Option(metavar="DIR", help="This worker's copy of the state in Kafka. Default: a temporary folder."),
    ] = None,
    kafka_config: Annotated[
        Path | None,
        Option(metavar="FILE", help="Kafka client options (TLS, SASL) as librdkafka's key=value lines."),
    ] = None,
    topic_config: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="A setting of the Kafka topics that this member makes. Repeatable."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Be one of several workers that share the subjects through Kafka, until Ctrl-C."""
    from importlib.util import find_spec

    from replay.errors import InputError

    if not (find_spec("quixstreams") and find_spec("confluent_kafka")):
        raise InputError("the fleet needs its extra: in a clone, pip install '.[fleet]'")
    if kafka is None:
        raise InputError("name the Kafka broker: --kafka HOST:PORT")
    if bridge_only and not mqtt:
        raise InputError("--bridge-only needs --mqtt mqtt://HOST:PORT")
    settings = load_settings()

    from streamer.fleet.cluster import KafkaCluster, read_options, read_topic_config
    from streamer.fleet.service import MemberRoles, serve

    cluster = KafkaCluster(kafka, name, read_options(kafka_config), read_topic_config(topic_config or ()))
    serve(cluster, MemberRoles(not bridge_only, mqtt, site, partitions, state, as_json), settings)
