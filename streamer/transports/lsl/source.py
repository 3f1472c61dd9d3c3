"""Live LSL input: finds streams as they come and go, and delivers their samples and markers in order."""

import functools
import logging
import math
import socket
import threading
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from algorithms.sensors.channels import split_channel
from replay.errors import InputError
from replay.items import Item, Marker
from replay.lsl.layout import (
    EVENTS_STREAM,
    LslHeader,
    is_marker_stream,
    mapping_for,
    matches,
    snippet,
    stream_layout,
)
from streamer.core.limits import Limits
from streamer.settings.lsl import LslSettings
from streamer.transports.lsl.clocks import HostClocks
from streamer.transports.lsl.devices import SILENT_S, DeviceChooser, DeviceNotice, Link, SeenOutlet, Verdict
from streamer.transports.lsl.inlet import Inlet, full_header, short_header
from streamer.transports.lsl.library import load_pylsl
from streamer.transports.lsl.merge import InletMerger
from streamer.transports.lsl.selection import is_selected, owners_of

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.1
_RETRY_S = 1.0
_FORGET_S = 10.0
_HINT_AFTER_S = 5.0
_RECHECK_S = 0.02
_TOLD = 16  # notices about one outlet
_OWNERS = 256  # remembered for one marker stream


@dataclass
class _FoundOutlet:
    """A stream that the resolver has shown. Markers keep their `owners`, also those that have gone."""

    info: Any
    seen: SeenOutlet
    found_at: float
    try_at: float = 0.0
    inlet: Inlet | None = None
    logged_problem: str = ""
    told: set[str] = field(default_factory=set)
    owners: list[LslHeader] = field(default_factory=list)

    @property
    def header(self) -> LslHeader:
        return self.seen.header

    @property
    def reading(self) -> Inlet | None:
        return self.inlet if self.inlet and self.inlet.alive else None


def _log_notice(notice: DeviceNotice) -> None:
    log.warning("%s", notice.message)


class LslSource:
    """Reads the streams that match `name` ("*" for all). One thread calls `deliver`, which may block.

    Another calls `tell` when a second device for a sensor is refused, or takes the first one's place.
    """

    def __init__(
        self,
        name: str,
        settings: LslSettings,
        sensor_map: Mapping[str, str],
        limits: Limits,
        deliver: Callable[[list[Item]], None],
        tell: Callable[[DeviceNotice], None] = _log_notice,
    ) -> None:
        self._name, self._settings, self._sensor_map, self._limits = name, settings, sensor_map, limits
        self._deliver, self._tell = deliver, tell
        self._devices = DeviceChooser(pinned=bool(settings.source_ids))
        self._outlets: dict[str, _FoundOutlet] = {}  # by uid; only the finding thread uses it
        self._clocks = HostClocks()
        self._merger = InletMerger(settings.buffer_mb * 1e6)
        self._changed = threading.Condition()  # the lock for the merger and `_all_read`
        self._all_read = False
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        """Begin to look for streams. Raises InputError if liblsl cannot be loaded."""
        resolver = load_pylsl().ContinuousResolver(forget_after=_FORGET_S)
        self._threads = [
            threading.Thread(target=self._find, args=(resolver,), name="lsl-find", daemon=True),
            threading.Thread(target=self._hand_over, name="lsl-deliver", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Deliver what has been received, and wait for all threads to end."""
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def _hand_over(self) -> None:
        while True:
            with self._changed:
                while not (items := self._merger.take(math.inf if self._all_read else time.monotonic())):
                    if self._all_read:
                        return
                    self._changed.wait(None if self._merger.empty else _RECHECK_S)
                self._changed.notify_all()
            try:
                self._deliver(items)
            except Exception as error:  # were this thread to end, the inlets would wait for it for ever
                log.error("%d items from LSL were not taken: %r", len(items), error)

    def _put(self, item: Item) -> None:
        stream = None if isinstance(item, Marker) else item.stream
        with self._changed:
            self._merger.put(item, time.monotonic())
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._merger.has_room(stream))

    def _set_open(self, stream: str | None, is_open: bool) -> None:
        if stream is not None:
            with self._changed:
                (self._merger.open if is_open else self._merger.close)(stream)
                self._changed.notify_all()

    def _find(self, resolver: Any) -> None:
        hint_at = time.monotonic() + _HINT_AFTER_S
        try:
            while not self._stopping.wait(_LOOK_EVERY_S):
                if self._update(resolver.results()):
                    self._assign_markers()
                else:  # not while the rest of a sender may be about to answer
                    self._connect_due()
                if any(outlet.inlet and outlet.inlet.layout for outlet in self._outlets.values()):
                    hint_at = math.inf
                elif time.monotonic() > hint_at:
                    hint_at = math.inf
                    self._log_waiting()
        finally:
            inlets = [outlet.inlet for outlet in self._outlets.values() if outlet.inlet]
            for inlet in inlets:
                inlet.close()
            for inlet in inlets:
                inlet.join()
            with self._changed:
                self._all_read = True
                self._changed.notify_all()

    def _log_waiting(self) -> None:
        names = {outlet.header.name[:80] for outlet in self._outlets.values()} - {EVENTS_STREAM}
        wanted = "" if self._name == "*" else f" named {self._name!r}"
        seen = ", ".join(map(repr, sorted(names)[:10])) or "no stream"
        log.info("still waiting for an LSL stream of samples%s; seen: %s", wanted, seen)

    def _update(self, infos: list[Any]) -> bool:
        """Take note of which outlets there are, and tell whether any is new."""
        now = time.monotonic()
        visible = {info.uid(): info for info in infos}
        for uid in self._outlets.keys() - visible.keys():
            inlet = self._outlets[uid].reading
            if not inlet:
                _note_link(self._outlets.pop(uid))
            elif (
                now - inlet.received_at > _FORGET_S
            ):  # a host that loses power does not close its connections
                inlet.close()
        new = visible.keys() - self._outlets.keys()
        self._outlets |= {uid: _FoundOutlet(visible[uid], _seen(visible[uid], now), now) for uid in new}
        return bool(new)

    def _assign_markers(self) -> None:
        """A marker stream may be found before its sender's samples, and then turn out to be another's."""
        visible = [outlet.header for outlet in self._outlets.values()]
        for outlet in self._outlets.values():
            header = outlet.header
            outlet.owners = owners_of(header, [*visible, *outlet.owners])[:_OWNERS]
            if outlet.reading and not is_selected(header, self._name, outlet.owners):
                self._close([outlet.seen])
                log.warning("%s is no longer read: it belongs to a sender other than %r", header, self._name)

    def _connect_due(self) -> None:
        now = time.monotonic()
        unread = [outlet for outlet in self._outlets.values() if not outlet.reading]
        if all(now < outlet.try_at for outlet in unread):
            return
        # A sender may start once any of its outlets has a consumer. So all headers are fetched first, and
        # the markers are subscribed to before the samples. All are asked at once, to be judged side by side.
        ready = []
        for outlet in sorted(unread, key=lambda outlet: not is_marker_stream(outlet.header)):
            if outlet.try_at == math.inf or self._stopping.is_set():
                continue
            outlet.try_at = now + _RETRY_S
            if is_selected(outlet.header, self._name, outlet.owners) and (
                inlet := self._attempt(outlet, self._prepare)
            ):
                ready.append((outlet, inlet))
        waiting = [outlet.seen for outlet, _ in ready]
        for outlet in self._outlets.values():
            _note_link(outlet, ask=any(map(outlet.seen.competes_with, waiting)))
        verdicts = self._devices.choose(waiting, time.monotonic())
        for outlet, inlet in ready:
            self._announce(outlet, verdict := verdicts[outlet.seen])
            if verdict.read:
                self._close(verdict.replaces)
                if not self._stopping.is_set():
                    self._attempt(outlet, functools.partial(self._subscribe, inlet))

    def _attempt(self, outlet: _FoundOutlet, step: Callable[[_FoundOutlet], Inlet | None]) -> Inlet | None:
        try:
            return step(outlet)
        except InputError as error:
            log.error("%s", error)
        except RuntimeError:
            outlet.try_at = time.monotonic() + _RETRY_S
            # One that has closed is listed for a while yet.
            if not outlet.inlet and time.monotonic() - outlet.found_at > 2 * _FORGET_S:
                self._log_problem(outlet, "is announced but takes no connection; is a firewall in the way?")
        return None

    def _prepare(self, outlet: _FoundOutlet) -> Inlet | None:
        """An inlet for the outlet, if it is one to read."""
        header, layout, limits = outlet.header, None, self._limits
        outlet.try_at = math.inf
        if mapping_for(header, self._settings.streams).ignore:
            return None
        pinned = self._settings.source_ids
        if pinned and not any(matches(header.source_id, wanted) for wanted in pinned):
            log.info("LSL stream %s is not read: it is not in lsl.source_ids", outlet.seen)
            return None
        if not 0 < header.channel_count <= limits.channels:
            raise InputError(
                f"{header} has {header.channel_count} channels; limits.channels is {limits.channels}"
            )
        if not is_marker_stream(header):
            if not 0 <= header.rate_hz <= limits.rate_hz:
                raise InputError(
                    f"{header} declares {header.rate_hz:g} Hz; limits.rate_hz is {limits.rate_hz:g}"
                )
            layout = stream_layout(full_header(outlet.info), self._settings.streams, self._sensor_map)
            if layout is None:
                log.info("%s is not read: its labels name no motion sensor or EMG", header)
                return None
            for channel in layout.channels:
                limits.check_name(f"{header}: channel", channel)
        outlet.try_at = time.monotonic() + _RETRY_S
        inlet = Inlet(
            outlet.info, header, layout, self._clocks, self._settings.buffer_mb, limits.label_length
        )
        if layout and inlet.stream:
            sensors = [name for name in layout.channels if split_channel(name).kind]
            outlet.seen.stream, outlet.seen.gives = inlet.stream, frozenset([inlet.stream, *sensors])
            outlet.seen.answered_at = time.monotonic()
        return inlet

    def _subscribe(self, inlet: Inlet, outlet: _FoundOutlet) -> None:
        if sum(bool(other.reading) for other in self._outlets.values()) >= self._limits.streams:
            self._log_problem(outlet, f"is not read: limits.streams is {self._limits.streams}")
            return
        self._set_open(inlet.stream, True)
        try:
            inlet.start(self._put, functools.partial(self._set_open, inlet.stream, False))
        except RuntimeError:
            self._set_open(inlet.stream, False)
            raise
        outlet.inlet, outlet.logged_problem = inlet, ""
        source_id = outlet.header.source_id[:80]
        log.info("reading %s as %s; its source id is %r", outlet.header, inlet.stream or "markers", source_id)
        for note in inlet.layout.notes if inlet.layout else ():
            log.warning("%s", note)

    def _close(self, replaced: Collection[SeenOutlet]) -> None:
        for outlet in self._outlets.values():
            if outlet.seen in replaced and (inlet := outlet.reading):
                inlet.close()
                inlet.join()

    def _announce(self, outlet: _FoundOutlet, verdict: Verdict) -> None:
        """Tell of each change of device, and once of each reason for a refusal."""
        if not (notice := verdict.notice) or notice.message in outlet.told or len(outlet.told) >= _TOLD:
            return
        outlet.told.add(notice.message)
        self._tell(notice)
        if verdict.read:
            outlet.told = {notice.message}
        elif notice.other.link is Link.OPEN and outlet.seen.competes_with(notice.other):
            line = snippet(outlet.header, source_id=outlet.header.source_id, location="left_wrist")
            self._log_problem(
                outlet,
                f"is not read while {notice.other.header} sends {notice.other.stream}; "
                f"if the same person wears it elsewhere, place it: {line}",
            )

    def _log_problem(self, outlet: _FoundOutlet, problem: str) -> None:
        if problem != outlet.logged_problem:
            outlet.logged_problem = problem
            log.error("%s %s", outlet.header, problem)


def _seen(info: Any, now: float) -> SeenOutlet:
    """An outlet that has just been found. One of this machine tells how long it has been there."""
    age = load_pylsl().local_clock() - info.created_at() if info.hostname() == socket.gethostname() else 0.0
    # A namesake of this machine has a clock of its own, and a search takes no longer than this.
    appeared = now - age if 0 <= age < _FORGET_S else now
    return SeenOutlet(info.uid(), short_header(info), info.hostname(), info.created_at(), appeared)


def _note_link(outlet: _FoundOutlet, ask: bool = False) -> None:
    """Bring what is known of an outlet up to date. With `ask`, find out whether a silent one is alive."""
    seen = outlet.seen
    if outlet.inlet:
        seen.sent_at = outlet.inlet.received_at
    seen.link = Link.OPEN if outlet.reading else Link.NONE
    if ask and outlet.reading and time.monotonic() - seen.sent_at >= SILENT_S:
        try:
            full_header(outlet.info)
            seen.answered_at = time.monotonic()
        except RuntimeError:
            if outlet.reading and outlet.reading.received_at == seen.sent_at:
                seen.link = Link.DEAD
