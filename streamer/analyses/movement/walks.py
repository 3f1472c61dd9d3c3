"""Which of a subject's sensors tell walking, and the segmentation of a window without it."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from algorithms.dsp.signal import Signal
from algorithms.dynamos import DynamosSettings
from algorithms.dynamos.bias import Reading
from algorithms.dynamos.method import Segmentation, segment
from algorithms.dynamos.walking import Witness, walking
from algorithms.sensors.channels import has_sensor, limb_locations, sensor_channels
from streamer.core.window import Window

Sensor: TypeAlias = tuple[str, str, str]
"""A part of the body, the location on it, and "gyr" or "acc"."""


def _groups(channels: Collection[str]) -> list[list[Sensor]]:
    """The sensors that can tell walking, in groups, the best first.

    A foot comes after the rest of the leg, since it may tap. A leg's bare accelerometer is the least sure.
    """

    def legs(kind: str, *parts: str) -> list[Sensor]:
        return [(part, at, kind) for part in parts for at in limb_locations(channels, part, kind)]

    backs = [[("back", at, "acc")] for at in ("lumbar", "trunk") if has_sensor(channels, at, "acc")]
    bare = [leg for leg in legs("acc", "shank", "thigh", "foot") if not has_sensor(channels, leg[1], "gyr")]
    return [group for group in (legs("gyr", "shank", "thigh"), legs("gyr", "foot"), *backs, bare) if group]


def witness_channels(channels: Collection[str]) -> tuple[str, ...]:
    """The channels of the legs and the back that can tell walking."""
    sensors = [sensor_channels(at, kind) for group in _groups(channels) for _, at, kind in group]
    return tuple(name for sensor in sensors for name in sensor)


def segment_window(
    window: Window,
    gyroscope: Signal,
    settings: DynamosSettings,
    rest_bias: Reading | None,
    reported_until: float | None = None,
) -> Segmentation:
    """The movements in a window. One that a person chose gets the published threshold, and keeps swings."""
    automatic, walks = window.mode == "auto", None
    if automatic and settings.ignore_walking:
        witnesses = [partial(_witnesses, window, group) for group in _groups(window.consulted)]
        walks = walking(gyroscope, partial(_stretches, window, window.track, "acc"), witnesses)
    return segment(
        gyroscope,
        settings,
        ignore_knocks=automatic,
        rest_bias=rest_bias,
        reported_until=reported_until,
        walking=walks,
    )


def _witnesses(window: Window, group: list[Sensor]) -> Iterator[Witness]:
    return (
        Witness(part, kind, signal) for part, at, kind in group for signal in _stretches(window, at, kind)
    )


def _stretches(window: Window, location: str, kind: str) -> Iterator[Signal]:
    """Every unbroken stretch of a sensor, if its axes come together."""
    axes = [window.stretches(name) for name in sensor_channels(location, kind)]
    for x, y, z in zip(*axes, strict=False):
        if len(x) == len(y) == len(z):
            yield Signal(np.column_stack([x.values, y.values, z.values]), x.rate_hz, x.t0)
