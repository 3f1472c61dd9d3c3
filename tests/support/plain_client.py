"""An MQTT client that uses none of our code."""

import json
import threading

import h5py
import numpy as np
import paho.mqtt.client as paho

from tests.support.needs import wait_for

GYRO = ["wrist_gyr_x", "wrist_gyr_y", "wrist_gyr_z"]
T0 = 1_500_000_000.0


def drinking(data, number=1):
    """The gyroscope's samples, and the authors' movements in samples."""
    with h5py.File(data / "drinking" / f"drinking_{number}.h5") as file:
        (sensor,) = file["Sensors"].values()
        samples = sensor["Gyroscope"][:]
    expected = np.loadtxt(data / "drinking" / f"drinking_{number}.expected.csv", delimiter=",", skiprows=1)
    return samples, expected


def messages(samples, size=10, **more):
    return [
        json.dumps(
            {
                "t0": T0 + at / 100,
                "rate_hz": 100,
                "channels": GYRO,
                "samples": samples[at : at + size].tolist(),
                **more,
            }
        )
        for at in range(0, len(samples), size)
    ]


def in_samples(events, t0=T0):
    return np.array(
        sorted([round((event[edge] - t0) * 100) for edge in ("start", "end")] for event in events)
    )


class PlainClient:
    """Publishes at QoS 1. With `listen` it collects events, or that topic, in a lasting session."""

    def __init__(self, broker, listen=False):
        self.events = []
        self._sent = []
        self._client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, f"plain-{id(self)}", clean_session=not listen
        )
        self._client.reconnect_delay_set(0.1, 0.5)
        self._client.on_message = lambda _, __, message: self.events.append(json.loads(message.payload))
        subscribed = threading.Event()
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect("127.0.0.1", broker.port)
        self._client.loop_start()
        if listen:
            self._client.subscribe("kinestream/+/events/#" if listen is True else listen, qos=1)
            assert subscribed.wait(30)
        self._acknowledged = set()
        self._client.on_publish = lambda _, __, mid, *rest: self._acknowledged.add(mid)

    def send(self, subject, *payloads, topic="samples/wrist"):
        for payload in payloads:
            self.publish(f"kinestream/{subject}/{topic}", payload)

    def publish(self, topic, payload):
        self._sent.append(self._client.publish(topic, payload, 1).mid)

    def mark(self, subject, label):
        self.send(subject, label, topic="markers")

    def flush(self):
        wait_for(lambda: self._acknowledged.issuperset(self._sent), "the broker to take everything")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        del self._client  # paho closes its own sockets only when it is collected
