"""The subjects of one Kafka partition: records in, events out.

Events and state follow from the partition's records alone, and never from a worker's clock or memory. So a
worker that takes over repeats what its forerunner had not committed exactly, ids included. Time passes only
by the bridge's ticks, which queue behind the samples: however late a worker is, silence cannot overtake them.
"""

import dataclasses
import json
import logging
from typing import TypeAlias

from replay.errors import InputError
from replay.items import Chunk, Item
from streamer.core.events import Event
from streamer.core.live_stage import IDLE, RENEW, RESTART, SILENCE
from streamer.fleet import records
from streamer.fleet.records import TICK_S, Delivery, Tick
from streamer.fleet.stages import Stages
from streamer.fleet.state import KeyValueStore, PartitionState, RecordingHeader, stored_offset
from streamer.runtime.lifetime import IDLE_S, UNSAMPLED_S, renewal_due
from streamer.runtime.throttle import Throttle
from streamer.settings.loading import Settings, deciding, load_settings, on_top_of
from streamer.storage.packing import pack, unpack

log = logging.getLogger(__name__)

Outgoing: TypeAlias = tuple[str, Event]  # with the site that it goes to

_RENEW_CHECK_ITEMS = 4
_ITEMS_PER_TICK = 100_000  # a worker that replays for minutes on end is thrown out of its group


class Partition:
    """All that it holds in memory is a cache, good only while the store stands where it was left."""

    def __init__(self, settings: Settings, throttle: Throttle) -> None:
        self._settings, self._throttle = settings, throttle
        self._settings_json = json.dumps(deciding(settings)).encode()
        self._cached: PartitionState | None = None
        self._shelf: PartitionState
        self._stages: dict[str, Stages] = {}
        self._out: list[Outgoing] = []

    def take(self, store: KeyValueStore, offset: int, value: bytes) -> list[Outgoing]:
        """The events that the record at `offset` decides."""
        # Taken out while the record is at work, so that an exception leaves nothing half done to be trusted.
        shelf, self._cached = self._cached, None
        if shelf is None or shelf.offset != stored_offset(store):
            shelf, self._stages = PartitionState(store), {}
        self._shelf, shelf.store, self._out = shelf, store, []
        if offset <= shelf.offset:
            self._throttle.warn(
                "records", "Kafka repeats records that the state already holds; skipping them"
            )
        else:
            shelf.advance(offset)
            try:
                record = records.read(value)
            except InputError as error:
                self._throttle.warn("records", f"refused: {error}")
            else:
                self._tick(record) if isinstance(record, Tick) else self._deliver(record)
        self._cached = shelf
        return self._out

    def _deliver(self, delivery: Delivery) -> None:
        name, shelf = delivery.subject, self._shelf
        if delivery.message:
            if delivery.again and shelf.has_message(delivery.message):
                return
            shelf.note_message(delivery.message)
        try:
            item = unpack(delivery.item)
            stages = self._stages.get(name) or self._resume(name) or self._welcome(name)
            if not stages.live.admit(item):
                return
        except ValueError as error:
            self._throttle.warn(name, f"refused: {name}: {error}")
            return
        head = shelf.heads.get(name) or shelf.open(name, delivery.site, self._settings_json)
        self._stages[name] = stages
        now = shelf.clocks.get(delivery.site, 0.0)
        if head.site != delivery.site:
            head.site, head.began, head.heard = delivery.site, now, now
        if isinstance(item, Chunk):
            head.heard, head.sampled = now, True
        head.idled = False
        self._feed(name, item, delivery.item)
        if name in shelf.heads and head.items % _RENEW_CHECK_ITEMS == 0 and self._is_due(head, stages, now):
            self._feed(name, RENEW)

    def _is_due(self, head: RecordingHeader, stages: Stages, now: float) -> bool:
        """Whether to start a new recording: only a finished one can leave the state."""
        settings = self._settings
        too_large = head.size > settings.limits.buffer_mb * 1e6
        return too_large or renewal_due(stages.live, now - head.began, settings.storage.recording_s)

    def _tick(self, tick: Tick) -> None:
        now, budget = self._shelf.add_time(tick.site, tick.listened_s), _ITEMS_PER_TICK
        for name, head in list(self._shelf.heads.items()):
            quiet_s = now - head.heard - TICK_S  # it may have been heard at the very end of a tick
            silent = quiet_s >= (self._settings.windows.silence_s if head.sampled else UNSAMPLED_S)
            if head.site != tick.site or not (silent or (quiet_s >= IDLE_S and not head.idled)):
                continue
            if stages := self._stages.get(name) or self._resume(name):
                head.idled = True
                self._shelf.save_head(name)
                if silent or stages.live.waiting:
                    self._feed(name, SILENCE if silent else IDLE)
            # Counted whether or not it had to be replayed, so that every worker stops at the same subject.
            if (budget := budget - head.items) <= 0:
                return

    def _feed(self, name: str, item: Item, packed: bytes | None = None) -> None:
        stages, site = self._stages[name], self._shelf.heads[name].site
        self._out += [(site, event) for event in stages.feed(item)]
        if stages.live.ended:
            self._shelf.close(name, self._stages.pop(name).carry)
        else:
            self._shelf.append(name, packed or pack(item))

    def _welcome(self, name: str) -> Stages:
        limits = self._settings.limits
        limits.check_name("subject", name)
        if len(self._shelf.heads) >= limits.subjects:
            raise InputError(f"one subject more than limits.subjects ({limits.subjects}) in its partition")
        return Stages(name, self._settings, self._shelf.carry(name), self._throttle)

    def _resume(self, name: str) -> Stages | None:
        """Replay the open recording, if there is one. Its events went out before its items were committed."""
        if name not in self._shelf.heads:
            return None
        settings = self._settings_of(name)
        stages = self._stages[name] = Stages(name, settings, self._shelf.carry(name), self._throttle)
        for packed in self._shelf.items(name):
            try:
                if packed is None:
                    raise InputError("Kafka's state has lost a message of its open recording")
                if stages.live.admit(item := unpack(packed)):
                    stages.feed(item)
            except InputError as error:
                self._throttle.warn(name, f"{name}: {error}")
        if settings is not self._settings:
            log.warning("%s: the settings have changed; its open windows close under the old ones", name)
            self._feed(name, RESTART)
        return self._stages.get(name)

    def _settings_of(self, name: str) -> Settings:
        stored = self._shelf.settings(name)
        if stored is None or stored == self._settings_json:
            return self._settings
        try:
            old = on_top_of(json.loads(stored), load_settings())
        except InputError as error:
            log.warning("%s: the old settings no longer work (%s); the new ones apply", name, error)
            return self._settings
        return dataclasses.replace(old, limits=self._settings.limits)
