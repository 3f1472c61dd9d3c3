"""The causal movement detector, against a filter chain in SciPy and in ezmsg."""

import json

import numpy as np

from algorithms.sensors.channels import sensor_channels
from benchmarks.speed import Bench, section, verdict
from benchmarks.validate import table
from replay.items import Chunk
from replay.simulator import Drink, simulate

TITLE = "The movement detector"
_PACKAGE = "ezmsg-sigproc==3.11.1"
_MOST_RATIO = 0.6


def report(bench: Bench) -> str:
    seconds, path = bench.size(300, 30), bench.scratch / "chunks.npy"
    recording = simulate([Drink()], seconds=seconds, sensors=["right_wrist"]).recording
    columns = [recording.streams[0].channels.index(name) for name in sensor_channels("right_wrist", "gyr")]
    samples = np.concatenate([item.samples for item in recording.items(60) if isinstance(item, Chunk)])
    np.save(path, np.ascontiguousarray(samples[:, columns]).reshape(-1, 10, 3))
    costs = json.loads(bench.output(bench.python_with(_PACKAGE), "-m", "benchmarks.speed._chains", path))
    ours = costs["detector"]
    rows = [["Kinestream's detector", f"{ours:.1f} µs", "", ""]] + [
        [
            label,
            f"{costs[key]:.1f} µs",
            f"{ours / costs[key]:.2f}",
            verdict(f"under {most}", ours < most * costs[key]),
        ]
        for label, key, most in (("`sosfilt` chain", "sosfilt", _MOST_RATIO), ("ezmsg chain", "ezmsg", 1))
    ]
    return section(
        f"CPU time per chunk of 10 × 3 samples, over {seconds} s of simulated drinking: the least of several "
        "rounds, taken in turns in one process. A chain is the detector's low-pass filter, a norm and a "
        f"fixed threshold. In ezmsg (`{_PACKAGE}`) the filter is its Butterworth transformer, called "
        "directly on ready-made messages, without a graph. The detector also tracks the bias and its "
        "threshold, and reports movements.",
        table(["", "Per chunk", "Detector ÷ chain", "Target"], rows),
    )
