"""The layout of the DynAMoS example file: a struct `data` with a wrist gyroscope's samples per trial."""

import numpy as np

from algorithms.sensors.channels import sensor_channels
from algorithms.sensors.labels import UNNAMED, canonical_location
from replay.errors import InputError
from replay.formats.common.arrays import count_rows, read_rows
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.items import Marker

_RATE_HZ = 100.0
_PAUSE_S = 60.0  # at least; each trial starts on a whole minute


def recognises(file: InputFile) -> bool:
    """Whether MATLAB wrote the file, and every array in it is a trial."""
    with file.open_arrays() as root:
        by_matlab = file.container == "matlab" or ("data" in root and "MATLAB_class" in root["data"].attrs)
    fits = [name.rpartition("/")[0] == "data" and 3 in shape for name, shape in file.shapes.items()]
    return by_matlab and bool(fits) and all(fits)


def read(file: InputFile, contents: Contents) -> None:
    """Add the trial that the options pick, or all of them one after another."""
    options, sensor = file.options, file.sensor
    trials = [name.removeprefix("data/") for name in file.shapes]
    if options.trial is not None:
        if options.trial not in trials:
            raise InputError(f"there is no trial {options.trial!r}, only {', '.join(trials)}")
        trials = [options.trial]
    rate_hz, unit = options.rate_hz or _RATE_HZ, options.units.get("gyr", "rad/s")
    location = canonical_location(sensor, options.map)
    location = canonical_location("wrist", options.map) if location in (sensor, UNNAMED) else location
    if not options.rate_hz or "gyr" not in options.units:
        contents.notes.append(
            f"taken as DynAMoS data, a {location} gyroscope in {unit} at {rate_hz:g} Hz; "
            "--units and --rate change that"
        )
    blocks, start = [], 0.0
    for name in trials:
        with file.open_arrays() as root:
            values = read_rows(root[f"data/{name}"], 3, 0, count_rows(root[f"data/{name}"], name, 3))
        blocks.append((start + np.arange(len(values)) / rate_hz, values))
        if len(trials) > 1:
            contents.markers.append(Marker(name, start))
            contents.notes.append(
                f"trial {name} starts at {start:g} s; --set files.trial={name} reads it alone"
            )
        start += (len(values) / rate_hz // _PAUSE_S + 2) * _PAUSE_S
    columns = [Column(channel, channel, unit) for channel in sensor_channels(location, "gyr")]
    contents.add(columns, lambda: (t for t, _ in blocks), lambda: blocks)
