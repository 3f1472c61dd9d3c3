"""The stride time around each moment, and how regular the movement is, by autocorrelation.

Everything repeats after a stride. After half of one, the bounce repeats unless the person limps, and the sway
is reversed. That tells a stride from a step, and from two strides.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d

from algorithms.dsp.signal import Floats, Indices
from algorithms.gait.back.trunk import RATE_HZ, Trunk, detrended, smooth

_EVERY = 2  # samples: the signals are smooth enough for half their rate
_FRAME, _HOP, _PADDED = 200, 12, 320  # of those: frames of 8 s, about half a second apart
_LAGS = np.arange(13, 92)  # strides of 0.5 to 3.6 s
_SLOWEST_RUN = 24  # a runner has no sway to tell one stride from two
_UNUSUAL = 0.08 * np.log(_LAGS / 28) ** 2  # where the signals leave it open, a stride is about 1.1 s
_LASTING_FRAMES = 25  # 12 s more: a stride of 3 s shows too seldom in one frame
_FAINT = np.array([0.1, 0.07, 0.05, 0.03], dtype=np.float32)  # m/s² of landing, forward and left; rad/s
_TAPER = np.sqrt(np.hanning(_FRAME + 2)[1:-1], dtype=np.float32)
# The taper weakens long lags. Most of that is made good; the rest prefers a stride to its multiples.
_OVERLAP = (np.correlate(_TAPER, _TAPER, "full")[_FRAME - 1 :][: _LAGS[-1] + 1] / (_TAPER @ _TAPER)) ** 0.7


@dataclass(frozen=True, eq=False)
class Rhythm:
    """An entry per frame. Both measures of regularity reach about 1 in steady walking, and 0.2 in noise."""

    stride_s: Floats
    alternation: Floats  # how much the frame is like left and right steps
    repetition: Floats  # how well whole strides repeat, in it and in its neighbours

    def frames(self, samples: Indices) -> Indices:
        """The frame that is nearest to each of these samples of the trunk."""
        return np.minimum((samples + _EVERY * _HOP // 2) // (_EVERY * _HOP), len(self.stride_s) - 1)


def find_rhythm(trunk: Trunk, landing: Floats) -> Rhythm:
    """`landing` is the signal that peaks at each step."""
    # The pelvis turns to and fro once a stride, too.
    swaying = [trunk.leftward] if trunk.yaw_rate is None else [trunk.leftward, trunk.yaw_rate]
    slow = detrended(smooth(np.array([trunk.forward, *swaying]).T, 0.1), 4.0)
    signals = [landing[::_EVERY], *slow[::_EVERY].T]
    bounce, sway = _autocorrelation(signals[:2], _FAINT[:2]), _autocorrelation(signals[2:], _FAINT[2:])
    lags = slice(_LAGS[0], None)
    alternation = (1.5 * bounce[:, lags] + sway[:, lags] + _at_half(bounce / 2 - sway)) / 4
    fit = alternation + _lasting(alternation) - _UNUSUAL
    fit[:, _SLOWEST_RUN + 1 - _LAGS[0] :] -= trunk.running[:: _EVERY * _HOP, None]
    frames, best = np.arange(len(fit)), fit.argmax(axis=1)
    repetition = _lasting((2 * bounce[:, lags] + sway[:, lags]) / 3)
    return Rhythm(_LAGS[best] * _EVERY / RATE_HZ, alternation[frames, best], repetition[frames, best])


def _powers(signal: Floats, faint: float) -> Floats:
    """Frames × frequencies, as shares of the frame's energy. Those of a faint frame stay small."""
    padded = np.zeros(len(signal) + _FRAME - 1, dtype=np.float32)  # at half the cost
    padded[_FRAME // 2 : 1 - _FRAME // 2] = signal
    frames = sliding_window_view(padded, _FRAME)[::_HOP]
    tapered = np.zeros((len(frames), _PADDED), dtype=np.float32)
    own = np.subtract(frames, np.einsum("fi->f", frames)[:, None] / _FRAME, out=tapered[:, :_FRAME])
    own *= _TAPER
    energy = np.einsum("fi,fi->f", own, own) + _FRAME * faint**2
    spectra = rfft(tapered)
    return (np.square(spectra.real) + np.square(spectra.imag)) / energy[:, None]


def _autocorrelation(signals: Sequence[Floats], faint: Iterable[float]) -> Floats:
    """Frames × lags: the mean of these signals'. They go one at a time, as their frames are large."""
    powers = sum(map(_powers, signals, faint))
    return irfft(powers, _PADDED)[:, : len(_OVERLAP)] / (_OVERLAP * len(signals))


def _at_half(correlation: Floats) -> Floats:
    return (correlation.take(_LAGS // 2, axis=1) + correlation.take((_LAGS + 1) // 2, axis=1)) / 2


def _lasting(values: Floats) -> Floats:
    return uniform_filter1d(values, _LASTING_FRAMES, axis=0, mode="nearest")
