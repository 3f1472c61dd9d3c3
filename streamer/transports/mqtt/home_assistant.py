"""Home Assistant's MQTT discovery: a device per subject, with an entity for each type of event.

The entities read the ordinary event topics, so an event costs no second message.
"""

import hashlib
import re
from importlib.metadata import version
from typing import Any, NamedTuple

import msgspec

from streamer.core.events import Event
from streamer.core.limits import Limits
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.topics import event_topic, status_topic


class _Figure(NamedTuple):
    """A duration from a type's final events. `value` is in Home Assistant's template language."""

    key: str
    name: str
    value: str


_DURATION = "value_json.end - value_json.start"
# Foot contacts are left out: two a second would swamp Home Assistant's history, and the bout sums them up.
_EVENT_NAMES = {
    "movement_start": "Movement start",
    "movement": "Movement",
    "gait_bout": "Gait bout",
    "activity": "Activity",
    "tug": "Timed Up and Go",
    "gap": "Gap in the samples",
    "sensor": "Sensor",
}
_FIGURES = {
    "movement": _Figure("movement_duration", "Movement duration", _DURATION),
    "gait_bout": _Figure("gait_bout_duration", "Gait bout duration", _DURATION),
    "tug": _Figure("tug_time", "Timed Up and Go time", "value_json.data.total_s"),
}
_AS_EVENT = (
    "{{ dict(value_json.data, event_type=value_json.status, id=value_json.id, "
    "start=value_json.start, end=value_json.end) | to_json }}"
)


class HomeAssistant:
    """Does nothing unless `mqtt.home_assistant` is set. Call `on_event` before the event is published.

    Announcements are not retained, so they leave no ghosts on the broker; they are sent again whenever
    Home Assistant or our connection comes back.
    """

    def __init__(self, link: MqttLink, client_id: str, settings: MqttSettings) -> None:
        self._link, self._client_id, self._prefix = link, client_id, settings.home_assistant_prefix
        self._enabled = settings.home_assistant
        self.topics = [f"{self._prefix}/status"] if self._enabled else []
        self._origin = {"name": "Kinestream", "sw_version": version("kinestream")} if self._enabled else {}
        self._subjects: dict[str, bool] = {}  # in the order in which they were last heard

    def on_message(self, topic: str, payload: bytes) -> None:
        """Announce everything again when Home Assistant says that it has started."""
        if topic in self.topics and payload.strip() == b"online":
            self.on_connected()

    def on_connected(self) -> None:
        """Announce everything again: Home Assistant may have restarted while we were away."""
        for subject in self._subjects:
            self._announce(subject)

    def on_event(self, event: Event) -> None:
        """Announce the event's subject if it is new. The longest unheard makes room for it."""
        if not self._enabled:
            return
        known = self._subjects.pop(event.subject, False)
        self._subjects[event.subject] = True
        if not known:
            if len(self._subjects) > Limits.subjects:
                del self._subjects[next(iter(self._subjects))]
            self._announce(event.subject)

    def _announce(self, subject: str) -> None:
        # Ids allow few characters, so a digest keeps apart the names that differ only in others.
        digest = hashlib.blake2b(subject.encode(errors="replace"), digest_size=4).hexdigest()
        device_id = f"kinestream_{re.sub('[^A-Za-z0-9]+', '_', subject)[:40]}_{digest}"
        config = {
            "device": {"identifiers": [device_id], "name": subject, "model": "Kinestream subject"},
            "origin": self._origin,
            "availability_topic": status_topic(self._client_id),
            "qos": 1,
            "components": {
                key: entity | {"unique_id": f"{device_id}_{key}"}
                for key, entity in _entities(subject).items()
            },
        }
        self._link.publish(f"{self._prefix}/device/{device_id}/config", msgspec.json.encode(config))


def _entities(subject: str) -> dict[str, dict[str, Any]]:
    entities: dict[str, dict[str, Any]] = {
        type: {
            "platform": "event",
            "name": name,
            "state_topic": event_topic(subject, type),
            "event_types": ["provisional", "final", "retracted"],
            "value_template": _AS_EVENT,
        }
        for type, name in _EVENT_NAMES.items()
    }
    for type, figure in _FIGURES.items():
        entities[figure.key] = {
            "platform": "sensor",
            "name": figure.name,
            "state_topic": event_topic(subject, type),
            # Home Assistant keeps a numeric sensor's state when the template gives nothing.
            "value_template": "{% if value_json.status == 'final' %}{{ ("
            + figure.value
            + ") | round(2) }}{% endif %}",
            "unit_of_measurement": "s",
            "device_class": "duration",
            "state_class": "measurement",
        }
    return entities
