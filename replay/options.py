"""What a file does not say about itself: the `files` section of the settings."""

import math
from dataclasses import dataclass, field

from algorithms.sensors.units import unit_scale
from replay.errors import InputError
from replay.lsl.mapping import StreamMapping
from replay.timing.zones import iana_name

_KINDS = ("acc", "gyr", "emg", "time")


@dataclass(frozen=True)
class ReadOptions:
    """What `open_recording` is told about a file. The rate and units apply where the file gives none.

    Attributes:
        rate_hz: Samples per second, for a file without times.
        units: The unit by kind ("acc", "gyr", "emg", "time"), or a factor to SI for raw counts.
        map: Locations for sensors, as in {"XI-0042": "left_shank"}, or canonical names for channels.
        time: The column or HDF5 dataset that holds the time; "none" times a table by `rate_hz`.
        day_first: Whether a table's 01/02/2024 is 1 February. Otherwise the table's other dates decide, and
            if they cannot it is 2 January, with a note.
        datasets: What the arrays of any HDF5 or .mat file hold, as in {"/imu/gyro": "wrist_gyr (deg/s)"}.
        trial: The one trial to read, of several in a .mat file.
        streams: Labels and units for the streams of an XDF file, as `lsl.streams` gives them live.
        timezone: The IANA name of the zone in which a table's dates are local times, if they name no zone
            themselves. By default they count as UTC.

    Raises:
        InputError: The rate is not above 0, or a kind, unit or time zone is unknown.

    Example:
        >>> from pathlib import Path
        >>> from replay import open_recording
        >>> _ = Path("p01.csv").write_text("Gyro X,Gyro Y,Gyro Z\\n" + "1.5,0,0\\n" * 100)
        >>> options = ReadOptions(rate_hz=50, units={"gyr": "deg/s"}, map={"sensor": "left_shank"})
        >>> open_recording("p01.csv", options).channels
        ('left_shank_gyr_x', 'left_shank_gyr_y', 'left_shank_gyr_z')
    """

    rate_hz: float | None = None
    units: dict[str, str] = field(default_factory=dict)
    map: dict[str, str] = field(default_factory=dict)
    time: str | None = None
    datasets: dict[str, str] = field(default_factory=dict)
    trial: str | None = None
    streams: dict[str, StreamMapping] = field(default_factory=dict)
    day_first: bool = False
    timezone: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"the sample rate must be above 0 Hz, not {self.rate_hz:g}")
        if self.timezone is not None:
            try:
                object.__setattr__(self, "timezone", iana_name(self.timezone))
            except ValueError as error:
                raise InputError(str(error)) from None
        for kind, unit in self.units.items():
            if kind not in _KINDS:
                raise InputError(f"units are given for {', '.join(_KINDS)}, not for {kind!r}")
            try:
                unit_scale(kind, unit)
            except ValueError as error:
                raise InputError(str(error)) from None
