"""One open LSL stream, and the thread that empties it.

liblsl's recovery is off: it would go over to any outlet with the same name and source id, unannounced and
whatever its header. Without it, what an inlet still holds is out of reach once its outlet has gone. So each
inlet has a thread that takes samples out as they come, however far behind their analysis is.
"""

import contextlib
import logging
import math
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import group_sensors
from replay.items import Chunk, Item, Marker
from replay.lsl.layout import LslHeader, LslLayout, marker_label
from streamer.transports.lsl.clocks import HostClock, HostClocks
from streamer.transports.lsl.library import load_pylsl

log = logging.getLogger(__name__)

ANSWER_S = 2.0  # how long an outlet may take to answer
_FORMATS = ("undefined", "float32", "double64", "string", "int32", "int16", "int8", "int64")
_LONGEST_BUFFER_S = 3600
_SAMPLE_BYTES = 64  # liblsl's own share of a queued sample
_PULL_BYTES = 1 << 20
_WAKE_S = 0.1
_GATHER_S = 0.002  # so that a sender of single samples does not cost a chunk each
_REST_OF_CHUNK_S = 0.0005  # only the last stamp of a pushed chunk is the sender's, so it should stay whole
_FEW_SAMPLES = 8
_CLOCK_EVERY_S = 2.0
_SAME_MACHINE_S = 0.25
_PLAIN_STAMP_S = (-0.5, 60.0)  # the age on arrival of a marker that was stamped when pushed


def short_header(info: Any) -> LslHeader:
    """What a resolver knows of a stream: all but its channels' description."""
    form = _FORMATS[info.channel_format()]
    return LslHeader(
        info.name(), info.type(), info.source_id(), info.channel_count(), form, info.nominal_srate()
    )


def full_header(info: Any) -> LslHeader:
    """The whole header, fetched without subscribing: a sender that waits for a consumer goes on waiting."""
    full = load_pylsl().StreamInlet(info, max_buflen=1, recover=False).info(ANSWER_S)
    nodes: list[Any] = []
    node = full.desc().child("channels").child("channel")
    while not node.empty() and len(nodes) <= info.channel_count():
        nodes.append(node)
        node = node.next_sibling("channel")
    described: dict[str, Any] = {
        f"{key}s": tuple(node.child_value(key) for node in nodes) for key in ("label", "unit", "type")
    }
    return replace(short_header(info), column_names=full.desc().child_value("column_names"), **described)


def stream_name(layout: LslLayout) -> str:
    """A stream's name, from its sensors: outlets share names, and change their ids when they restart."""
    if len(layout.channels) == 1:
        return layout.channels[0]
    sensors = group_sensors(layout.channels)
    names = [place if kind in ("", "emg") else f"{place}_{kind}" for place, kind in sensors]
    return "+".join(names) if len(names) <= 2 else f"{names[0]}+{len(names) - 1}"


class Inlet:
    """A stream of samples or, without a `layout`, of markers. `put` may block."""

    def __init__(
        self,
        info: Any,
        header: LslHeader,
        layout: LslLayout | None,
        clocks: HostClocks,
        buffer_mb: float,
        label_length: int,
    ) -> None:
        self.header, self.layout = header, layout
        self.stream = stream_name(layout) if layout else None
        self.received_at = time.monotonic()
        self._label_length = label_length
        self._pylsl = load_pylsl()
        self._clocks, self._host = clocks, info.hostname()
        self._clock: HostClock | None = None
        self._clock_due = 0.0
        self._warned: set[str] = set()
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

        rate = header.rate_hz if header.rate_hz > 0 else 100.0  # without a rate, liblsl counts in hundreds
        fitting = buffer_mb * 1e6 / (rate * (8 * header.channel_count + _SAMPLE_BYTES))
        seconds = max(1, int(min(fitting, _LONGEST_BUFFER_S)))
        self._capacity = max(int(seconds * rate), 2)
        self._rows = max(1, _PULL_BYTES // (8 * header.channel_count)) if layout else 64
        self._inlet = self._pylsl.StreamInlet(info, max_buflen=seconds, recover=False, as_numpy=True)

    @property
    def alive(self) -> bool:
        """Whether it is still being read."""
        return self._thread is not None and self._thread.is_alive()

    def start(self, put: Callable[[Item], None], ended: Callable[[], None]) -> None:
        """Subscribe, and read until the outlet goes or `close` is called."""
        with contextlib.suppress(self._pylsl.util.TimeoutError):
            self._inlet.time_correction(0.0)  # the first call starts the measuring
        self._inlet.open_stream(ANSWER_S)
        self._thread = threading.Thread(target=self._run, args=(put, ended), name="lsl-inlet", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Have the thread hand over what has been received, and end."""
        self._closing.set()

    def join(self) -> None:
        """Wait for the thread to end."""
        if self._thread:
            self._thread.join()

    def _run(self, put: Callable[[Item], None], ended: Callable[[], None]) -> None:
        try:
            while not self._closing.is_set():
                self._read(put, _WAKE_S)
            for _ in range(math.ceil(self._inlet.samples_available() / self._rows)):
                self._read(put, 0.0)
        except self._pylsl.util.LostError:
            if (left := self._inlet.samples_available() - 1) > 0:  # one is liblsl's sign of the end
                log.warning("%s closed before its last %d samples could be read", self.header, left)
            else:
                log.info("%s has closed", self.header)
        except Exception as error:  # one stream's fault must not end the others
            log.error("%s: reading failed: %r", self.header, error)
        finally:
            self._inlet = None
            ended()

    def _read(self, put: Callable[[Item], None], timeout: float) -> None:
        """Wait for one sample, and hand it over with all that follow it at once."""
        pulls = [self._inlet.pull_chunk(timeout, 1)]
        if not len(pulls[0][1]):
            return
        self.received_at = time.monotonic()
        time.sleep(_REST_OF_CHUNK_S)
        try:
            waiting = self._inlet.samples_available()
            if waiting >= self._capacity - 1:
                self._warn_once(
                    "came faster than it could be handled, and samples are lost; raise lsl.buffer_mb"
                )
            if waiting:
                pulls.append(self._inlet.pull_chunk(0.0, min(waiting, self._rows)))
        finally:
            values, stamps = (np.concatenate(parts) for parts in zip(*pulls, strict=True))
            for item in self._items(values, stamps):
                put(item)
        if self.layout and len(stamps) < _FEW_SAMPLES:
            time.sleep(_GATHER_S)

    def _items(self, values: NDArray[Any], stamps: Floats) -> list[Item]:
        if not (usable := np.isfinite(stamps)).all():
            self._warn_once("has stamps that are not numbers; those samples are left out")
            values, stamps = values[usable], stamps[usable]
            if not len(stamps):
                return []
        arrival = time.time()
        t = self._host_clock(float(stamps[-1])).to_unix(stamps)
        if self.layout is None:
            markers = (self._marker(row, float(at), arrival) for row, at in zip(values, t, strict=True))
            return [marker for marker in markers if marker.label]
        samples, rate_hz = self.layout.convert(values), self.layout.rate_hz
        return [Chunk(str(self.stream), self.layout.channels, samples, rate_hz=rate_hz, t=t, arrival=arrival)]

    def _marker(self, row: NDArray[Any], t: float, arrival: float) -> Marker:
        value = row[0]
        label = marker_label(value.decode(errors="replace") if isinstance(value, bytes) else value.item())
        if len(label) > self._label_length:
            self._warn_once(f"sends labels that are cut at limits.label_length, {self._label_length}")
            label = label[: self._label_length]
        # The plain clock says nothing of where `end` lies among samples whose stamps run ahead of it.
        plain = label == "end" and _PLAIN_STAMP_S[0] < arrival - t < _PLAIN_STAMP_S[1]
        return Marker(label, None if plain else t, source=self.header.name)

    def _host_clock(self, newest: float) -> HostClock:
        if self._clock and time.monotonic() < self._clock_due:
            return self._clock
        self._clock_due = time.monotonic() + _CLOCK_EVERY_S
        namesake = self._host == socket.gethostname()
        try:
            correction = self._inlet.time_correction(0.0 if self._clock or namesake else ANSWER_S)
        except RuntimeError:  # not measured yet, or the outlet has gone
            if self._clock:
                return self._clock
            correction = 0.0
            if not namesake:
                self._warn_once("does not answer clock probes; it is aligned by its first arrival")
                correction = self._pylsl.local_clock() - newest
        if namesake and abs(correction) < _SAME_MACHINE_S:
            correction = 0.0
        offset = correction + _unix_offset(self._pylsl.local_clock)
        self._clock = self._clocks.find(self._host, offset)
        self._clock.steer(offset)
        return self._clock

    def _warn_once(self, problem: str) -> None:
        if problem not in self._warned:
            self._warned.add(problem)
            log.warning("%s %s", self.header, problem)


def _unix_offset(local_clock: Callable[[], float]) -> float:
    """Unix time less LSL's, from the reading that was least interrupted."""
    readings = [(time.time(), local_clock(), time.time()) for _ in range(5)]
    before, local, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return (before + after) / 2 - local
