"""Runs mobgap's Mobilise-D pipeline. It is started in mobgap's own environment, and imports nothing of ours.

    python _mobgap_worker.py NAME.npz ...

Each file holds one recording, as `_mobgap.py` writes it. The result goes into NAME.json, in seconds from the
first sample.

    python _mobgap_worker.py --csv FILE HEIGHT_M

The file has a time in seconds, and an accelerometer's and a gyroscope's axes in SI units, with x upwards. The
result is printed.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from mobgap.consts import SF_SENSOR_COLS
from mobgap.data import GaitDatasetFromData
from mobgap.pipeline import MobilisedPipelineUniversal

_SENSOR_HEIGHT_SHARE = 0.56  # of an adult's height, for a sensor on the lower back


def analyze_arrays(path: Path) -> dict[str, object]:
    with np.load(path) as given:
        samples = pd.DataFrame(given["samples"], columns=SF_SENSOR_COLS)
        rate_hz = float(given["rate_hz"])
        person = {name: given[name].item() for name in ("height_m", "sensor_height_m", "cohort")}
    return analyze(samples, rate_hz, person)


def analyze_table(path: Path, height_m: float) -> dict[str, object]:
    samples = pd.read_csv(path, header=0, names=["time_s", *SF_SENSOR_COLS])
    rate_hz = float(round(1 / samples.pop("time_s").head(1000).diff().median()))
    samples[SF_SENSOR_COLS[3:]] *= 180 / np.pi
    person = {"height_m": height_m, "sensor_height_m": _SENSOR_HEIGHT_SHARE * height_m, "cohort": "HA"}
    return analyze(samples, rate_hz, person)


def analyze(samples: pd.DataFrame, rate_hz: float, person: dict[str, object]) -> dict[str, object]:
    dataset = GaitDatasetFromData(
        {"recording": {"LowerBack": samples}},
        rate_hz,
        {"recording": person},
        {"recording": {"measurement_condition": "laboratory"}},
    )
    result = MobilisedPipelineUniversal().run(dataset[0])
    contacts, strides = result.raw_ic_list_, result.per_stride_parameters_
    strides = strides.reindex(columns=["start", "end", "cadence_spm", "walking_speed_mps"]).astype(float)
    return {
        "times": (contacts["ic"] / rate_hz).tolist(),
        "sides": contacts["lr_label"].tolist(),
        "strides": (strides.to_numpy() / [rate_hz, rate_hz, 1, 1]).tolist(),
        "bouts": (result.per_wb_parameters_[["start", "end"]].to_numpy() / rate_hz).tolist(),
    }


if __name__ == "__main__" and sys.argv[1] == "--csv":
    print(json.dumps(analyze_table(Path(sys.argv[2]), float(sys.argv[3]))))
elif __name__ == "__main__":
    for source in map(Path, sys.argv[1:]):
        partial = source.with_suffix(".part")  # an interrupted run must not leave half a result in the cache
        partial.write_text(json.dumps(analyze_arrays(source)), encoding="utf-8")
        partial.replace(source.with_suffix(".json"))
