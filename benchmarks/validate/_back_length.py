"""The lower back's model of stride length, fitted to the references with or without a person.

log(stride length / sensor height) is a weighted sum of features of the stride.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.gait.back.length import LENGTH_MODEL, stride_features
from algorithms.gait.back.method import find_walks
from algorithms.gait.settings import GaitSettings
from benchmarks.validate import match
from benchmarks.validate._back_score import TOLERANCE_S, Gait
from benchmarks.validate._gait_data import Trial
from benchmarks.validate._patient_score import Person

Model = Mapping[str, float]


@dataclass(frozen=True)
class Features:
    """A row for each stride whose features are all known, and a column for each of the model's terms."""

    times: Floats
    rows: Floats


@dataclass(frozen=True)
class Examples:
    """One recording's strides with a reference length."""

    who: Hashable
    rows: Floats
    log_lengths: Floats  # relative to the sensor's height


def features_of(trial: Trial, sensor_height_m: float) -> Features:
    gyr = trial.signal("lumbar_gyr") if "lumbar_gyr" in trial.sensors else None
    blocks = [np.empty((0, 1 + len(LENGTH_MODEL)))]
    for walk in find_walks(trial.signal("lumbar_acc"), gyr, GaitSettings()):
        named = {"constant": np.ones(len(walk.times)), **stride_features(walk, sensor_height_m)}
        blocks.append(np.column_stack([walk.times, *(named[name] for name in LENGTH_MODEL)]))
    table = np.vstack(blocks)
    table = table[np.isfinite(table).all(axis=1)]
    return Features(table[:, 0], table[:, 1:])


def examples_of(person: Person, trial: Trial) -> Examples:
    height_m = float(person.facts["sensor_height_m"])
    features = features_of(trial, height_m)
    measured = [row for row in person.rows("contacts") if row.get("stride_length_m")]
    pairs = match(features.times.tolist(), [float(row["time_s"]) for row in measured], TOLERANCE_S)
    lengths = np.array([float(measured[j]["stride_length_m"]) for _, j in pairs])
    return Examples(person.who, features.rows[[i for i, _ in pairs]], np.log(lengths / height_m))


def fit(examples: Sequence[Examples], without: Hashable = None) -> Model:
    """Least squares in which each person weighs the same, however many strides they took."""
    kept = [each for each in examples if each.who != without and len(each.rows)]
    strides = {each.who: sum(len(other.rows) for other in kept if other.who == each.who) for each in kept}
    scales = np.concatenate([np.full(len(each.rows), strides[each.who] ** -0.5) for each in kept])
    rows = np.vstack([each.rows for each in kept]) * scales[:, None]
    targets = np.concatenate([each.log_lengths for each in kept]) * scales
    return dict(zip(LENGTH_MODEL, np.linalg.lstsq(rows, targets)[0].tolist(), strict=True))


def with_model(gait: Gait, features: Features, model: Model) -> Gait:
    """The product's result, had it carried these coefficients. What it left without a speed stays so.

    The product sees a recording in windows, so its contacts can differ a little from those of `features`.
    The ratio of the two models is therefore interpolated in time.
    """
    starts = [stride.start for stride in gait.strides]
    change = np.array([model[name] - value for name, value in LENGTH_MODEL.items()])
    if len(features.times):
        ratios = np.exp(np.interp(starts, features.times, features.rows @ change))
    else:
        ratios = np.full(len(starts), np.nan)
    strides = [s._replace(speed_m_s=s.speed_m_s * r) for s, r in zip(gait.strides, ratios, strict=True)]
    return replace(gait, strides=strides)
