"""The door of a pipeline: what is malformed or past a limit is refused, and a redelivery is dropped."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from replay.errors import InputError
from replay.items import Chunk, Item
from streamer.core.limits import Limits
from streamer.core.redelivery import Redeliveries

_MAX_STAMP = 1e19  # nanoseconds until 2286


class InputValidator:
    """Checks each item. `recent` holds, by stream, the fingerprints with which the last recording ended."""

    def __init__(self, limits: Limits, recent: Mapping[str, Any]) -> None:
        self._limits = limits
        self._recent = recent
        self._streams: dict[str, Redeliveries] = {}
        self._checked: dict[str, tuple[str, ...]] = {}

    def recent(self) -> dict[str, Any]:
        """What the next recording begins with."""
        ours = {name: kept for name, stream in self._streams.items() if (kept := stream.passed_on())}
        return dict(list({**self._recent, **ours}.items())[-self._limits.streams :])

    def admit(self, item: Item) -> bool:
        """Whether there is anything new in this item. Raises InputError for one that cannot be used."""
        if not isinstance(item, Chunk):
            if len(item.label) > self._limits.label_length:
                raise InputError(
                    f"a marker's label is longer than limits.label_length ({self._limits.label_length})"
                )
            if item.t is not None and not abs(item.t) < _MAX_STAMP:
                raise InputError(f"marker {item.label!r} has the time {item.t}")
            return True
        self._check(item)
        if not len(item.samples):
            return False
        stream = self._streams.get(item.stream)
        if stream is None:
            stream = self._streams[item.stream] = Redeliveries(self._recent.get(item.stream))
        return not stream.seen(item)

    def _check(self, chunk: Chunk) -> None:
        shape, rate_hz = chunk.samples.shape, chunk.rate_hz
        if len(shape) != 2 or shape[1] != len(chunk.channels):
            raise InputError(
                f"{len(chunk.channels)} channels are named, but the samples have the shape {shape}"
            )
        if rate_hz and not 1e-3 <= rate_hz <= self._limits.rate_hz:
            raise InputError(
                f"a rate of {rate_hz:g} Hz is not between 0.001 and limits.rate_hz ({self._limits.rate_hz:g})"
            )
        if chunk.t is not None:
            if chunk.t.shape != shape[:1]:
                raise InputError(f"{shape[0]} samples came with {len(chunk.t)} time stamps")
            stamp = float(np.abs(chunk.t).max(initial=0))
        else:
            stamp = chunk.t0 if chunk.t0 is not None else math.nan if chunk.arrival is None else chunk.arrival
        if not abs(stamp) < _MAX_STAMP:
            raise InputError("the samples' time is missing or is no usable number")
        if self._checked.get(chunk.stream) != chunk.channels:
            self._check_layout(chunk)

    def _check_layout(self, chunk: Chunk) -> None:
        limits = self._limits
        limits.check_name("stream", chunk.stream)
        if chunk.stream not in self._checked and len(self._checked) >= limits.streams:
            raise InputError(f"stream {chunk.stream!r} is one more than limits.streams ({limits.streams})")
        if not 0 < len(chunk.channels) <= limits.channels:
            raise InputError(
                f"{len(chunk.channels)} channels are not between 1 and limits.channels ({limits.channels})"
            )
        for name in chunk.channels:
            limits.check_name("channel", name)
        if len(set(chunk.channels)) < len(chunk.channels):
            raise InputError("a channel is named twice")
        self._checked[chunk.stream] = chunk.channels
