"""What a rebalance raises, through Kafka's client."""

import gc
import logging
import threading
import warnings
from types import SimpleNamespace

import pytest

from replay.errors import InputError
from streamer.fleet.topics import prepare


@pytest.mark.parametrize("lost_partitions", [True, False])
def test_it_arrives_although_the_client_logs_in_the_same_poll(tmp_path, cluster, caplog, lost_partitions):
    with warnings.catch_warnings(record=True):  # Quix Streams' dependencies warn of each other as they load
        warnings.simplefilter("ignore")
        from quixstreams.exceptions import QuixException

        from streamer.fleet.application import FencedApplication, Superseded
    failure = Superseded("lost") if lost_partitions else InputError("made anew")

    def before_assign(consumer, partitions):
        consumer.committed(partitions, 30)  # for the client to have something to log
        raise failure

    caplog.set_level(logging.DEBUG, "quixstreams")
    prepare(cluster, 1, None, threading.Event())
    app = FencedApplication(
        SimpleNamespace(reset=lambda: None, check=lambda: None),
        before_assign,
        broker_address=cluster.servers,
        consumer_group=cluster.workers,
        consumer_extra_config={"debug": "cgrp,protocol", "enable.metrics.push": False},
        state_dir=tmp_path,
        loglevel=None,
    )
    app.dataframe(app.topic(cluster.samples))
    gc.disable()  # or a collection's callback may meet the exception that the client has left set
    try:
        with pytest.raises(QuixException) as raised:
            app.work()
    finally:
        gc.enable()
    assert failure in (raised.value, raised.value.__cause__)
