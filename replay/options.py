"""What a file does not say about itself: the `files` section of the settings."""

import math
from dataclasses import dataclass, field

from algorithms.sensors.units import unit_scale
from replay.errors import InputError
from replay.lsl.mapping import StreamMapping

_KINDS = ("acc", "gyr", "emg", "time")


@dataclass(frozen=True)
class ReadOptions:
    """`rate_hz` and `units` (by kind: acc, gyr, emg, time) apply where a file does not give its own.

    `map` places sensors, as in {"XI-0042": "left_shank"}, or names channels. `time` names the column or HDF5
    dataset that holds the time. `datasets` maps the datasets of any HDF5 or .mat file to what they hold,
    as in {"/imu/gyro": "wrist_gyr"}. `trial` picks one of several trials in a .mat file.
    `streams` labels the streams of an XDF file, as `lsl.streams` does live.
    """

    rate_hz: float | None = None
    units: dict[str, str] = field(default_factory=dict)
    map: dict[str, str] = field(default_factory=dict)
    time: str | None = None
    datasets: dict[str, str] = field(default_factory=dict)
    trial: str | None = None
    streams: dict[str, StreamMapping] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"the sample rate must be above 0 Hz, not {self.rate_hz:g}")
        for kind, unit in self.units.items():
            if kind not in _KINDS:
                raise InputError(f"units are given for {', '.join(_KINDS)}, not for {kind!r}")
            try:
                unit_scale(kind, unit)
            except ValueError as error:
                raise InputError(str(error)) from None
