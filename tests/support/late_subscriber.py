"""A client that treats announcements as Home Assistant does."""

import json
import threading

from paho.mqtt.client import CallbackAPIVersion, Client

_LATE_S = 0.5


class LateSubscriber:
    """Subscribes to an announced device's topics a while later, and ignores retained events."""

    def __init__(self, broker):
        self.events, self._timers, self._listening = [], [], threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("homeassistant/device/+/config")
        client.on_subscribe = lambda *_: self._listening.set()
        client.on_message = self._on_message
        client.connect("127.0.0.1", broker.port)

    def _on_message(self, client, _, message):
        content = json.loads(message.payload)
        if "components" in content:
            topics = {(entity["state_topic"], content["qos"]) for entity in content["components"].values()}
            self._timers.append(threading.Timer(_LATE_S, client.subscribe, [list(topics)]))
            self._timers[-1].start()
        elif not message.retain:
            self.events.append(content)

    def __enter__(self):
        self._client.loop_start()
        assert self._listening.wait(60)
        return self

    def __exit__(self, *_):
        for timer in self._timers:
            timer.cancel()
        self._client.disconnect()
        self._client.loop_stop()
        self._client.on_connect = self._client.on_subscribe = self._client.on_message = None
