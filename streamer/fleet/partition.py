"""The subjects of one Kafka partition: records in, events out.

Events and state follow from the partition's records alone, and never from a worker's clock or memory. So a
worker that takes over repeats what its forerunner had not committed exactly, ids included. Time passes only
by the bridge's ticks, which queue behind the samples: however late a worker is, silence cannot overtake them.
"""

import json
from typing import TypeAlias

from replay.errors import InputError
from replay.items import Chunk, Item
from streamer.core.driver import StageDriver
from streamer.core.events import Event
from streamer.core.live_stage import IDLE, RENEW, RESTART, SILENCE
from streamer.fleet import records
from streamer.fleet.records import TICK_S, Delivery, Tick
from streamer.fleet.state import KeyValueStore, PartitionState, RecordingHeader, stored_offset
from streamer.runtime.lifetime import IDLE_S, UNSAMPLED_S, renewal_due
from streamer.runtime.throttle import Throttle
from streamer.settings.loading import Settings
from streamer.settings.personal import for_subject, to_store
from streamer.settings.stored import deciding, resumed
from streamer.storage.packing import pack, unpack

Outgoing: TypeAlias = tuple[str, Event]  # with the site that it goes to

_RENEW_CHECK_ITEMS = 4
_ITEMS_PER_TICK = 100_000  # a worker that replays for minutes on end is thrown out of its group


class Partition:
    """A driver for each open recording. They are a cache, good only while the store stands where it was."""

    def __init__(self, settings: Settings, throttle: Throttle) -> None:
        self._settings, self._throttle = settings, throttle
        self._deciding = deciding(settings)
        self._cached: PartitionState | None = None
        self._state: PartitionState
        self._drivers: dict[str, StageDriver] = {}
        self._out: list[Outgoing] = []

    def take(self, store: KeyValueStore, offset: int, value: bytes) -> list[Outgoing]:
        """The events that the record at `offset` decides."""
        # Taken out while the record is at work, so that an exception leaves nothing half done to be trusted.
        state, self._cached = self._cached, None
        if state is None or state.offset != stored_offset(store):
            state, self._drivers = PartitionState(store), {}
        self._state, state.store, self._out = state, store, []
        if offset <= state.offset:
            self._throttle.warn(
                "records", "Kafka repeats records that the state already holds; skipping them"
            )
        else:
            state.advance(offset)
            try:
                record = records.read(value)
            except InputError as error:
                self._throttle.warn("records", f"refused: {error}")
            else:
                self._tick(record) if isinstance(record, Tick) else self._deliver(record)
        self._cached = state
        return self._out

    def _deliver(self, delivery: Delivery) -> None:
        name, state = delivery.subject, self._state
        if delivery.message:
            if delivery.again and state.has_message(delivery.message):
                return
            state.note_message(delivery.message)
        try:
            item = unpack(delivery.item)
            driver = self._drivers.get(name) or self._resume(name) or self._new_subject(name)
            if not driver.admit(item):
                return
        except ValueError as error:
            self._throttle.warn(name, f"refused: {name}: {error}")
            return
        header = state.recordings.get(name) or state.open(name, delivery.site, self._settings_json(name))
        self._drivers[name] = driver
        now = state.clocks.get(delivery.site, 0.0)
        if header.site != delivery.site:
            header.site, header.began, header.heard = delivery.site, now, now
        if isinstance(item, Chunk):
            header.heard, header.sampled = now, True
        header.idled = False
        self._feed(name, item, delivery.item)
        if (
            name in state.recordings
            and header.items % _RENEW_CHECK_ITEMS == 0
            and self._is_due(header, driver, now)
        ):
            self._feed(name, RENEW)

    def _is_due(self, header: RecordingHeader, driver: StageDriver, now: float) -> bool:
        """Whether to start a new recording: only a finished one can leave the state."""
        settings = self._settings
        too_large = header.size > settings.limits.buffer_mb * 1e6
        return too_large or renewal_due(driver.live, now - header.began, settings.storage.recording_s)

    def _tick(self, tick: Tick) -> None:
        now, budget = self._state.add_time(tick.site, tick.listened_s), _ITEMS_PER_TICK
        for name, header in list(self._state.recordings.items()):
            quiet_s = now - header.heard - TICK_S  # it may have been heard at the very end of a tick
            silent = quiet_s >= (self._settings.windows.silence_s if header.sampled else UNSAMPLED_S)
            if header.site != tick.site or not (silent or (quiet_s >= IDLE_S and not header.idled)):
                continue
            if driver := self._drivers.get(name) or self._resume(name):
                header.idled = True
                self._state.save_header(name)
                if silent or driver.live.waiting:
                    self._feed(name, SILENCE if silent else IDLE)
            # Counted whether or not it had to be replayed, so that every worker stops at the same subject.
            if (budget := budget - header.items) <= 0:
                return

    def _feed(self, name: str, item: Item, packed: bytes | None = None) -> None:
        driver, site = self._drivers[name], self._state.recordings[name].site
        self._out += [(site, event) for event in driver.decide(item).events]
        if driver.live.ended:
            self._state.close(name, self._drivers.pop(name).carry | to_store(self._own_settings(name)))
        else:
            self._state.append(name, packed or pack(item))

    def _new_subject(self, name: str) -> StageDriver:
        limits = self._settings.limits
        limits.check_name("subject", name)
        if len(self._state.recordings) >= limits.subjects:
            raise InputError(f"one subject more than limits.subjects ({limits.subjects}) in its partition")
        return self._new_driver(name)

    def _own_settings(self, name: str) -> Settings:
        """With the person's facts: those given, over those of the open recording or else of the last."""
        opened = self._state.settings(name)
        return for_subject(self._settings, name, json.loads(opened) if opened else self._state.carry(name))

    def _settings_json(self, name: str) -> bytes:
        return json.dumps(self._deciding | to_store(self._own_settings(name))).encode()

    def _new_driver(self, name: str) -> StageDriver:
        # Without `on_fault`, a record that raises would stop every worker that is given it.
        return StageDriver(
            name, self._own_settings(name), self._state.carry(name), on_fault=self._throttle.warn
        )

    def _resume(self, name: str) -> StageDriver | None:
        """Replay the open recording, if there is one. Its events went out before its items were committed."""
        if name not in self._state.recordings:
            return None
        stored = self._state.settings(name) or self._settings_json(name)
        settings, goes_on = resumed(name, stored, self._own_settings(name), trusted=False)
        driver = self._drivers[name] = self._new_driver(name)
        driver.live.resume_under(settings)
        for packed in self._state.items(name):
            try:
                if packed is None:
                    raise InputError("Kafka's state has lost a message of its open recording")
                driver.step(unpack(packed))
            except InputError as error:
                self._throttle.warn(name, f"{name}: {error}")
        if not goes_on:
            self._feed(name, RESTART)
        return self._drivers.get(name)
