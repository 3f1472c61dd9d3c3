"""Times the movement detector and its baselines, in ezmsg's environment. Prints microseconds, as JSON."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from ezmsg.sigproc.butterworthfilter import ButterworthFilterTransformer
from ezmsg.util.messages.axisarray import AxisArray
from scipy.signal import butter, sosfilt

from algorithms.dsp.signal import Floats
from algorithms.dynamos import DynamosSettings
from algorithms.dynamos.live import MovementDetector

_RATE_HZ = 100.0
_ROUNDS = 7
_SETTINGS = DynamosSettings()


def _above(filtered: Floats) -> Any:
    return np.linalg.norm(filtered, axis=1) > _SETTINGS.floor_rad_s


def _detector(chunks: list[Floats]) -> Callable[[], object]:
    push = MovementDetector(_RATE_HZ).push
    return lambda: [push(chunk) for chunk in chunks]


def _sosfilt(chunks: list[Floats]) -> Callable[[], object]:
    sections = butter(_SETTINGS.filter_order, _SETTINGS.cutoff_hz, fs=_RATE_HZ, output="sos")
    state = np.zeros((len(sections), 2, 3))

    def push(chunk: Floats) -> Any:
        nonlocal state
        filtered, state = sosfilt(sections, chunk, axis=0, zi=state)
        return _above(filtered)

    return lambda: [push(chunk) for chunk in chunks]


def _ezmsg(chunks: list[Floats]) -> Callable[[], object]:
    lowpass = ButterworthFilterTransformer(
        order=_SETTINGS.filter_order, cutoff=_SETTINGS.cutoff_hz, coef_type="sos"
    )
    messages = [
        AxisArray(chunk, ["time", "ch"], {"time": AxisArray.TimeAxis(_RATE_HZ, n * len(chunk) / _RATE_HZ)})
        for n, chunk in enumerate(chunks)
    ]
    lowpass(messages[0])  # designs the filter
    return lambda: [_above(lowpass(message).data) for message in messages]


def main(path: str) -> None:
    chunks = list(np.load(path))
    chains = {"detector": _detector, "sosfilt": _sosfilt, "ezmsg": _ezmsg}
    costs: dict[str, list[float]] = {name: [] for name in chains}
    results = {}
    for _ in range(_ROUNDS):
        for name, chain in chains.items():
            run = chain(chunks)
            began = time.process_time()
            results[name] = run()
            costs[name].append((time.process_time() - began) / len(chunks) * 1e6)
    if not any(results["detector"]) or np.mean(np.equal(results["sosfilt"], results["ezmsg"])) < 0.99:
        sys.exit("the detector found nothing, or the two baselines disagree")
    print(json.dumps({name: min(values) for name, values in costs.items()}))


if __name__ == "__main__":
    main(sys.argv[1])
