"""Home Assistant's MQTT discovery: a device per subject, with an entity for each type of event.

The entities read copies of the events (see `event_copies`). Their templates leave out figures that are in
doubt because of the sensors' clocks: a history there would show them without the warning.

The sensors of a periodic event must not stand beyond its period, although no event may come to say so. While
that period is over or unknown, they are announced with `expire_after`. That makes them unavailable at once,
yet lets a straggler's totals into the statistics. A countdown to the period's end would need a new
announcement for nearly every event, and each of those makes the sensors unavailable until the next message.
"""

import asyncio
import hashlib
import math
import re
import time
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from typing import Any

import msgspec

from streamer.analyses.event_types import event_type, event_types
from streamer.core.events import Event
from streamer.core.hooks import LARGER_UNITS, PERIOD_LATE, Measure
from streamer.core.limits import Limits
from streamer.presentation.doubt import AMOUNT, DURATION, FIELDS
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt.event_copies import EventCopies
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.topics import status_topic

_LOOK_EVERY_S = 60.0  # at least, since the wall clock may be set while a timer runs
_EXPIRED = {"expire_after": 1}
_DOUBT = (
    f"{{% set doubt = value_json.data.get('{AMOUNT}') %}}"
    f"{{% set fields = value_json.data.get('{FIELDS}') or [] %}}"
)
# Home Assistant keeps a numeric sensor's state when the template gives nothing, and takes None for unknown.
_AS_NUMBER = _DOUBT + (
    "{% if COUNTS %}{% set number = VALUE %}"
    "{% set doubtful = doubt and (not fields or KEYS | select('in', fields) | list) %}"
    "{{ SHOWN if number is number and not doubtful else None }}{% endif %}"
)
_AS_LAST_RESET = "{% if COUNTS %}{{ value_json.start | timestamp_utc }}{% endif %}"
_IS_FINAL = "value_json.status == 'final'"
_IS_NEWEST = f"{_IS_FINAL} and not value_json.data.get('{PERIOD_LATE}')"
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


@dataclass
class _AnnouncedSubject:
    """When the newest period of each periodic type ends, and the types announced as still running."""

    period_ends: dict[str, float] = field(default_factory=dict)
    running: frozenset[str] | None = None


class HomeAssistant:
    """Does nothing unless `mqtt.home_assistant` is set.

    Announcements are not retained, so they leave no ghosts on the broker; they are sent again whenever
    Home Assistant or our connection comes back.
    """

    def __init__(
        self, link: MqttLink, client_id: str, settings: MqttSettings, now: Callable[[], float] = time.time
    ) -> None:
        self._link, self._client_id, self._prefix = link, client_id, settings.home_assistant_prefix
        self._enabled, self._now = settings.home_assistant, now
        self.topics = [f"{self._prefix}/status"] if self._enabled else []
        self._origin = {"name": "Kinestream", "sw_version": version("kinestream")} if self._enabled else {}
        self._subjects: dict[str, _AnnouncedSubject] = {}  # in the order in which they were last heard
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = math.inf
        self._copies = EventCopies(link, self._prefix)

    def on_message(self, topic: str, payload: bytes) -> None:
        """Announce everything again when Home Assistant says that it has started."""
        if topic in self.topics and payload.strip() == b"online":
            self._announce_all()

    def on_connected(self) -> None:
        """Announce everything again: Home Assistant may have restarted while we were away."""
        if self._enabled:
            self._copies.on_connected(then=self._announce_all)

    def _announce_all(self) -> None:
        for name, subject in self._subjects.items():
            subject.running = None
            self._update(name, subject)
        self._copies.hold_all()

    def on_event(self, event: Event) -> None:
        """Pass a new event on to the entities that show its type, if there are any."""
        if not self._enabled:
            return
        self.recall(event)
        kind = event_type(event.type)
        if kind.title or kind.measures:
            self._copies.add(event)

    async def drain(self) -> None:
        """Before the link closes: give the events that still wait time to go out."""
        await self._copies.drain()

    def recall(self, event: Event) -> None:
        """Announce the event's subject if it is new, or its period is. The longest unheard makes room."""
        if not self._enabled:
            return
        subject = self._subjects.pop(event.subject, None) or _AnnouncedSubject()
        self._subjects[event.subject] = subject
        if len(self._subjects) > Limits.subjects:
            del self._subjects[next(iter(self._subjects))]
        if (end := event_type(event.type).stands_until(event)) is not None:
            subject.period_ends[event.type] = end
        if end is not None or subject.running is None:
            self._update(event.subject, subject)

    def _update(self, name: str, subject: _AnnouncedSubject) -> None:
        """Announce a subject unless that would tell nothing new, and look again when a period ends."""
        now = self._now()
        running = {kind: end for kind, end in subject.period_ends.items() if end > now}
        if subject.running != running.keys():
            subject.running = frozenset(running)
            self._announce(name, running)
        if running and (due := min(*running.values(), now + _LOOK_EVERY_S)) < self._timer_due:
            if self._timer:
                self._timer.cancel()
            self._timer = asyncio.get_running_loop().call_later(due - now, self._on_timer)
            self._timer_due = due

    def _on_timer(self) -> None:
        self._timer, self._timer_due = None, math.inf
        for name, subject in self._subjects.items():
            self._update(name, subject)

    def _announce(self, subject: str, running: Container[str]) -> None:
        if not self._copies.topics_known:
            return  # all are announced once they are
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
                for key, entity in _entities(partial(self._copies.topic, subject), running)
            },
        }
        self._link.publish(f"{self._prefix}/device/{device_id}/config", msgspec.json.encode(config))
        self._copies.hold_new()


def _entities(
    topic_of: Callable[[str], str], running: Container[str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    for kind in event_types().values():
        topic = topic_of(kind.name)
        if kind.title:
            entity = {
                "platform": "event",
                "name": kind.title,
                "state_topic": topic,
                "value_template": _AS_EVENT,
            }
            yield kind.name, entity | {"event_types": ["provisional", "final", "retracted"]}
        for measure in kind.measures:
            sensor = _sensor(measure, topic, _IS_NEWEST if kind.periodic else _IS_FINAL)
            yield measure.key, sensor | (_EXPIRED if kind.periodic and kind.name not in running else {})


def _sensor(measure: Measure, topic: str, counts: str) -> dict[str, Any]:
    """`counts` is the template's test for the events that the sensor takes."""
    value = f"value_json.data.{measure.field}" if measure.field else "value_json.end - value_json.start"
    if measure.shown_in:
        shown = f"(number / {LARGER_UNITS[measure.unit, measure.shown_in]}) | round(4)"
    elif measure.total:  # Home Assistant's `round` would show a count as 12.0
        shown = "(number if number is integer else number | round(2))"
    else:
        shown = "number | round(2)"
    keys = repr((measure.field or DURATION).split("."))
    parts = {"COUNTS": counts, "VALUE": value, "KEYS": keys, "SHOWN": shown}
    sensor = {
        "platform": "sensor",
        "name": measure.title,
        "state_topic": topic,
        "value_template": re.sub("|".join(parts), lambda found: parts[found[0]], _AS_NUMBER),
        "unit_of_measurement": measure.shown_in or measure.unit,
        # Not total_increasing: that takes a fall for a new start, and misses a start above the last total.
        "state_class": "total" if measure.total else "measurement",
    }
    if measure.total:
        sensor["last_reset_value_template"] = _AS_LAST_RESET.replace("COUNTS", counts)
    return sensor | _DEVICE_CLASSES.get(measure.unit, {})
