"""Simulated and recorded tests as the Timed Up and Go analysis takes them."""

import csv
import functools

import numpy as np

from algorithms.dsp.signal import Signal
from algorithms.sensors.channels import group_sensors
from algorithms.tug import Sensor
from replay.simulator import simulate
from tests.support.items import whole

SUIT = ("lumbar", "trunk", "head", "left_thigh", "right_thigh", "left_shank", "right_shank")


@functools.cache
def performed(*script, worn=("lumbar",), **options):
    """A script's samples as one chunk, and its truth."""
    options = {"rate_hz": 60, "random_mounting": True, "quat": len(worn) > 1, "seed": 7} | options
    simulation = simulate(script, sensors=worn, **options)
    return whole(simulation.recording)[0], simulation.truth


def sensors(chunk):
    parts = {}
    for (at, kind), columns in group_sensors(chunk.channels).items():
        parts.setdefault(at, {})[kind] = Signal(chunk.samples[:, columns], chunk.rate_hz, chunk.t0)
    return {at: Sensor(**signals) for at, signals in parts.items()}


def labelled_transitions(recording):
    with recording.with_name(recording.name.replace(".csv.gz", ".labels.csv")).open() as file:
        phases = [row for row in csv.DictReader(file) if row["phase"] != "seated"]
    return np.array([*(row["start_s"] for row in phases), phases[-1]["end_s"]], dtype=float)
