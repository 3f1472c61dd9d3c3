"""What a sender's list of channels means: canonical names, and the factors to SI units."""

import re
import struct
from collections.abc import Mapping, Sequence
from itertools import starmap

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.labels import canonical_channel, kind_of, parse_label
from algorithms.sensors.units import unit_scale
from replay.errors import InputError
from streamer.core.limits import Limits
from streamer.transports.mqtt.parsing import shorten

# Reading a label costs the square of its words, and every other subject waits meanwhile.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+|\d+|[^\s_]")
_WORDS_PER_LABEL = 10


class ChannelLayout:
    """A sender's channels under canonical names, and the conversion of their samples to SI.

    `sensor` stands in where a label names none. `units` and `counts` are by kind, or by label.
    """

    def __init__(
        self,
        labels: Sequence[str],
        sensor: str,
        units: Mapping[str, str],
        sensor_map: Mapping[str, str],
        limits: Limits,
        counts: Mapping[str, float] | None = None,
    ) -> None:
        if not 0 < len(labels) <= limits.channels or len(units) > limits.channels:
            count = max(len(labels), len(units))
            raise InputError(
                f"{count} channels; at least 1 is needed, and limits.channels is {limits.channels}"
            )
        for name in (*labels, *units):
            limits.check_name("channel", name)
        if sum(len(_WORD.findall(label)) ** 2 for label in labels) > limits.channels * _WORDS_PER_LABEL**2:
            raise InputError(f"channel names too wordy; limits.channels allows {_WORDS_PER_LABEL} words each")
        for unit in filter(None, units.values()):
            limits.check_name("unit", unit)
        self.channels = tuple(canonical_channel(label, sensor_map, sensor) for label in labels)
        if len(set(self.channels)) < len(labels):
            twice = next(name for name in self.channels if self.channels.count(name) > 1)
            raise InputError(f"two channels are both {twice!r}")
        units, counts = _also_by_kind(units, labels), counts or {}
        scales = []
        for label, channel in zip(labels, self.channels, strict=True):
            kind = parse_label(channel).kind
            try:
                scale = unit_scale(kind, units.get(label) or parse_label(label).unit or units.get(kind, ""))
            except ValueError as error:
                raise InputError(shorten(str(error), 300)) from None
            scales.append(1.0 if kind == "time" else scale / counts.get(label, counts.get(kind, 1.0)))
        self._scales = None if set(scales) == {1.0} else np.array(scales)
        self._pack_row = struct.Struct(f"{len(labels)}d").pack

    def from_rows(self, rows: Sequence[Sequence[float | None]]) -> Floats:
        """Samples in SI units from a list of rows, with NaN for None."""
        width = len(self.channels)
        try:  # checks each row's length, in a third of the time of np.array
            samples: Floats = np.ndarray(
                (len(rows), width), buffer=bytearray().join(starmap(self._pack_row, rows))
            )
        except struct.error:
            for number, row in enumerate(rows):
                if len(row) != width:
                    raise InputError(f"sample {number} has {len(row)} values for {width} channels") from None
            samples = np.array(rows, np.float64)
        return self._in_si(samples)

    def from_bytes(self, data: bytes, dtype: str | None) -> Floats:
        """Samples in SI units from little-endian floats, row after row."""
        if dtype not in ("f4", "f8", "<f4", "<f8"):
            raise InputError('samples as bytes need "dtype": "f4" or "f8"')
        width, size = len(self.channels), int(dtype[-1])
        if len(data) % (width * size):
            raise InputError(f"{len(data)} bytes are no whole number of samples of {width} {dtype} channels")
        with np.errstate(all="ignore"):  # a signalling NaN
            samples = np.frombuffer(data, f"<f{size}").astype(np.float64).reshape(-1, width)
        return self._in_si(samples)

    def _in_si(self, samples: Floats) -> Floats:
        if self._scales is not None:
            with np.errstate(all="ignore"):  # what is not finite is for the core to report
                samples *= self._scales
        return samples


def _also_by_kind(units: Mapping[str, str], labels: Sequence[str]) -> dict[str, str]:
    """The units, also under canonical kinds: senders write "gyro" as readily as "gyr"."""
    return {kind_of(key) or key: unit for key, unit in units.items() if key not in labels} | dict(units)
