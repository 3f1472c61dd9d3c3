"""Surface EMG in volts: bursts of noise, each gait cycle following one of its muscle's planted patterns."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from algorithms.dsp.signal import Floats
from replay.simulator.gait import Bout
from replay.simulator.truth import Bursts, EmgCycle

# Tibialis anterior, lateral gastrocnemius, rectus femoris, lateral hamstring. The first two patterns of each
# have as many bursts as each other and differ by 10 % of the cycle or more; a third is rarer and has more.
PATTERNS: dict[str, tuple[Bursts, ...]] = {
    "TA": (((0, 10), (56, 100)), ((0, 22), (68, 100)), ((0, 10), (30, 42), (60, 100))),
    "LGS": (((12, 46),), ((26, 58),)),
    "RF": (((0, 14), (48, 62), (90, 100)), ((0, 26), (58, 72), (84, 100))),
    "LH": (((0, 12), (74, 100)), ((0, 28), (86, 100))),
}
CHANNELS = tuple(f"emg_{muscle}_{side}" for muscle in PATTERNS for side in "LR")

_SHARES = {2: (0.55, 1.0), 3: (0.48, 0.9, 1.0)}  # cumulative, by number of patterns
_JITTER_PERCENT = 0.6
_BURST_V, _FLOOR_V, _HUM_V = 150e-6, 6e-6, 30e-6  # the first two are RMS
_EDGE_S = 0.01
_SPIKE_S = 0.0014  # the width of a motor unit's potential, which puts the spectrum's peak near 110 Hz


def planted_cycles(bout: Bout, start: float, end: float) -> Iterator[EmgCycle]:
    """The cycles of a bout, contact to next contact of that side, that touch the time between two moments."""
    steps = list(bout.steps(start, end))
    for (number, step), (_, following) in zip(steps, steps[2:], strict=False):
        rng = np.random.default_rng([bout.seed, number])
        for muscle, patterns in PATTERNS.items():
            draw = rng.random()
            pattern = sum(draw >= share for share in _SHARES[len(patterns)])
            edges = np.array(patterns[pattern], dtype=np.float64)
            edges += rng.normal(0, _JITTER_PERCENT, edges.shape) * (edges % 100 > 0)
            bursts = tuple((on, off) for on, off in edges.tolist())
            channel = f"emg_{muscle}_{step.side[0].upper()}"
            yield EmgCycle(channel, step.contact, following.contact, pattern, bursts)


class Electrodes:
    """All channels, block after block."""

    def __init__(self, seed: int, rate_hz: float, noise: float, mains_hz: float | None) -> None:
        self._rng = np.random.default_rng([seed, 2])
        self._noise, self._mains_hz = noise, mains_hz
        reach = math.ceil(4 * _SPIKE_S * rate_hz)
        widths = np.arange(-reach, reach + 1) / (_SPIKE_S * rate_hz)
        spike = widths * np.exp(-0.5 * widths**2)
        self._spike = spike / np.linalg.norm(spike)
        self._tail = self._rng.standard_normal((len(CHANNELS), 2 * reach))
        self._hum_at = self._rng.uniform(0, 2 * np.pi, (len(CHANNELS), 1))

    def measure(self, bouts: Iterable[Bout], t: Floats) -> Floats:
        """The next block of samples, at these times."""
        drive = np.zeros((len(CHANNELS), len(t)))
        for bout in bouts:
            for cycle in planted_cycles(bout, t[0] - _EDGE_S, t[-1] + _EDGE_S):
                for burst in cycle.bursts:
                    on, off = (cycle.start + (cycle.end - cycle.start) * edge / 100 for edge in burst)
                    span = slice(*np.searchsorted(t, (on - _EDGE_S, off + _EDGE_S)))
                    # Half-way up at the edge, so that bursts which meet at a contact join without a seam.
                    level = np.clip(0.5 + np.minimum(t[span] - on, off - t[span]) / _EDGE_S, 0, 1)
                    drive[CHANNELS.index(cycle.channel), span] += level
        white = np.hstack([self._tail, self._rng.standard_normal(drive.shape)])
        self._tail = white[:, len(t) :]
        firing = np.array([np.convolve(row, self._spike, "valid") for row in white])
        volts = _BURST_V * drive * firing + self._noise * _FLOOR_V * self._rng.standard_normal(drive.shape)
        if self._mains_hz:
            volts += _HUM_V * np.sin(2 * np.pi * self._mains_hz * t + self._hum_at)
        return volts.T
