"""Home Assistant's MQTT discovery: a device per subject, with an entity for each type of event.

The entities read the ordinary event topics, so an event costs no second message. Their templates leave out
figures that are in doubt because of the sensors' clocks: a history there would show them without the warning.
"""

import hashlib
import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import msgspec

from streamer.analyses.event_types import event_types
from streamer.core.events import Event
from streamer.core.limits import Limits
from streamer.presentation.doubt import AMOUNT, DURATION, FIELDS
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.topics import event_topic, status_topic

_DOUBT = (
    f"{{% set doubt = value_json.data.get('{AMOUNT}') %}}"
    f"{{% set fields = value_json.data.get('{FIELDS}') or [] %}}"
)
# Home Assistant keeps a numeric sensor's state when the template gives nothing, and takes None for unknown.
_AS_NUMBER = _DOUBT + (
    "{% if value_json.status == 'final' %}{% set number = VALUE %}"
    "{% set doubtful = doubt and (not fields or KEYS | select('in', fields) | list) %}"
    "{{ number | round(2) if number is number and not doubtful else None }}{% endif %}"
)
_DEVICE_CLASSES = {
    "s": {"device_class": "duration"},
    "m": {"device_class": "distance"},
    "m/s": {"device_class": "speed"},
}
# Writes JSON without the keys in `gone`, at any depth. A template may not change a dict.
_WITHOUT = (
    "{% macro without(it, gone) %}{% if it is mapping %}{{ '{' }}{% for key in it if key not in gone %}"
    "{{ key | to_json }}:{{ without(it[key], gone) }}{{ '' if loop.last else ',' }}{% endfor %}{{ '}' }}"
    "{% elif it is iterable and it is not string %}[{% for each in it %}"
    "{{ without(each, gone) }}{{ '' if loop.last else ',' }}{% endfor %}]"
    "{% else %}{{ it | to_json }}{% endif %}{% endmacro %}"
)
_AS_EVENT = (
    _DOUBT
    + _WITHOUT
    + "{% set head = dict(event_type=value_json.status, id=value_json.id, start=value_json.start) %}"
    "{% if not doubt %}{{ dict(value_json.data, end=value_json.end, **head) | to_json }}"
    f"{{% elif not fields %}}{{{{ dict(head, {AMOUNT}=doubt) | to_json }}}}"
    "{% else %}{{ without(dict(value_json.data, end=value_json.end, **head), "
    f"fields + (['end'] if '{DURATION}' in fields else [])) }}}}{{% endif %}}"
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
                key: entity | {"unique_id": f"{device_id}_{key}"} for key, entity in _entities(subject)
            },
        }
        self._link.publish(f"{self._prefix}/device/{device_id}/config", msgspec.json.encode(config))


def _entities(subject: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for kind in event_types().values():
        topic = event_topic(subject, kind.name)
        if kind.title:
            entity = {
                "platform": "event",
                "name": kind.title,
                "state_topic": topic,
                "value_template": _AS_EVENT,
            }
            yield kind.name, entity | {"event_types": ["provisional", "final", "retracted"]}
        for measure in kind.measures:
            value = (
                f"value_json.data.{measure.field}" if measure.field else "value_json.end - value_json.start"
            )
            keys = (measure.field or DURATION).split(".")
            sensor = {
                "platform": "sensor",
                "name": measure.title,
                "state_topic": topic,
                "value_template": _AS_NUMBER.replace("KEYS", repr(keys)).replace("VALUE", value, 1),
                "unit_of_measurement": measure.unit,
                "state_class": "measurement",
            }
            yield measure.key, sensor | _DEVICE_CLASSES.get(measure.unit, {})
