"""APDM Opal recordings, file format versions 2 to 5."""

from typing import Any, NamedTuple

import h5py
import numpy as np

from algorithms.sensors.channels import AXES, sensor_channels
from algorithms.sensors.labels import canonical_location, look_up
from algorithms.sensors.units import is_unit, unit_scale
from replay.errors import InputError
from replay.formats.common.arrays import ArrayChannels, add_arrays, read_rows, same_values, text_of
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.items import Marker

# Kind and unit by dataset. Before version 5 the names of the first three are plural.
_SIGNALS = {
    "Accelerometer": ("acc", "m/s^2"),
    "Gyroscope": ("gyr", "rad/s"),
    "Magnetometer": ("mag", "uT"),
    "Orientation": ("quat", ""),
    "Barometer": ("barometer", "kPa"),
    "Temperature": ("temperature", "deg C"),
}
_MICROSECONDS = 1e6
_PADDING = "".join(map(chr, range(33)))  # of the old lists: spaces and control characters


class _Monitor(NamedTuple):
    """One sensor in the file, which APDM calls a monitor."""

    id: str
    label: str
    group: Any
    folders: tuple[str, ...]  # where its signals may be


def recognises(file: InputFile) -> bool:
    """Whether APDM's software wrote this HDF5 file. One without raw data is left to the user's mapping."""
    with file.open_arrays() as root:
        other = "Measures" in root or "File_Format_Version" in root.attrs
        return _has_raw_data(root) or (other and not file.options.datasets)


def read(file: InputFile, contents: Contents) -> None:
    """Add a stream for each set of sensors that share their stamps, and the annotations as markers."""
    with file.open_arrays() as root:
        if _has_raw_data(root):
            return _read_raw_data(file, root, contents)
        what = "Mobility Lab's results, not samples" if "Measures" in root else "an APDM file of version 1"
    raise file.unknown_layout(f"this is {what}")


def _has_raw_data(root: Any) -> bool:
    sensors = root.get("Sensors")
    return "CaseIdList" in root.attrs or (
        isinstance(sensors, h5py.Group)
        and ("FileFormatVersion" in root.attrs or any(f"{name}/Time" in sensors for name in sensors))
    )


def _read_raw_data(file: InputFile, root: Any, contents: Contents) -> None:
    sensors = _old_sensors(root) if "CaseIdList" in root.attrs else _sensors(root)
    locations = _locations(sensors, contents)
    streams: list[tuple[Any, list[ArrayChannels]]] = []
    for sensor, location in zip(sensors, locations, strict=True):
        parts = _parts(root, sensor, location)
        if not parts:
            contents.notes.append(f"sensor {sensor.id} ({sensor.label}) is left out: it has no samples")
            continue
        if "Time" not in sensor.group:
            raise InputError(f"APDM sensor {sensor.id} has no Time dataset")
        time = sensor.group["Time"]
        shared = next((members for stamps, members in streams if same_values(stamps, time)), None)
        if shared is None:
            streams.append((time, parts))
        else:
            shared += parts
    for time, parts in streams:
        unit = text_of(time.attrs.get("Units", ""))
        per_second = round(1 / unit_scale("time", unit)) if is_unit("time", unit) else _MICROSECONDS
        add_arrays(contents, file, parts, time.name, per_second)
    places = dict(zip((sensor.id for sensor in sensors), locations, strict=True))
    # Where there are annotations, they hold the presses too.
    contents.markers += _annotations(root, places) or [
        Marker("button", t, places[sensor.id]) for sensor in sensors for t in _button_presses(sensor.group)
    ]


def _sensors(root: Any) -> list[_Monitor]:
    return [
        _Monitor(
            id,
            text_of(group["Configuration"].attrs.get("Label 0", "")) if "Configuration" in group else "",
            group,
            (group.name, f"/Processed/{id}"),
        )
        for id, group in root["Sensors"].items()
        if isinstance(group, h5py.Group)
    ]


def _old_sensors(root: Any) -> list[_Monitor]:
    ids, labels = (
        [text_of(text).strip(_PADDING) for text in np.ravel(root.attrs.get(name, []))]
        for name in ("CaseIdList", "MonitorLabelList")
    )
    sensors = []
    for id, label in zip(ids, labels + [""] * len(ids), strict=False):
        if not id:  # an unused place in the list
            continue
        name = next((name for name in (id, id[:9]) if name and name in root), None)  # ids may end in rubbish
        if name is None:
            raise InputError(f"APDM sensor {id!r} is listed but has no group")
        if "Calibrated" not in root[name]:
            raise InputError(f"APDM sensor {name} has no calibrated data: convert it in Motion Studio")
        sensors.append(_Monitor(name, label, root[name], (f"/{name}/Calibrated",)))
    return sensors


def _locations(sensors: list[_Monitor], contents: Contents) -> list[str]:
    """Where each sensor is worn. Sensors that would share a name keep their ids."""
    sensor_map = contents.options.map
    names = [sensor.id if look_up(sensor.id, sensor_map) else sensor.label or sensor.id for sensor in sensors]
    wanted = [canonical_location(name, sensor_map) for name in names]
    locations = []
    for sensor, location in zip(sensors, wanted, strict=True):
        if wanted.count(location) > 1 and not look_up(sensor.id, sensor_map):
            contents.notes.append(
                f"{sensor.id} is not alone at {location}: place it with --map {sensor.id}=LOCATION"
            )
            location = sensor.id
        locations.append(location)
    return locations


def _parts(root: Any, sensor: _Monitor, location: str) -> list[ArrayChannels]:
    settings = sensor.group.get("Configuration", sensor.group).attrs
    samples = sensor.group["Time"].size if "Time" in sensor.group else None
    parts = []
    for name, (kind, usual_unit) in _SIGNALS.items():
        paths = (f"{folder}/{name}{plural}" for folder in sensor.folders for plural in ("", "s"))
        dataset = next((root[path] for path in paths if path in root), None)
        enabled = settings.get(f"{name} Enabled", settings.get(f"{name}sEnabled", 1))
        if dataset is None or not dataset.size or not np.any(enabled):
            continue
        if kind not in ("acc", "gyr") and samples not in dataset.shape:
            continue  # no analysis needs it, so it is no reason to refuse the file
        unit = text_of(dataset.attrs.get("Units", "")) or usual_unit
        channels = sensor_channels(location, kind) if kind in AXES else (f"{location}_{kind}",)
        columns = tuple(Column(channel, dataset.name, unit) for channel in channels)
        parts.append(ArrayChannels(dataset.name, columns))
    return parts


def _button_presses(group: Any) -> list[float]:
    """When the button of an old sensor went down."""
    status, time = group.get("ButtonStatus"), group.get("Time")
    if status is None or time is None or not status.size or status.size != time.size:
        return []
    down = np.ravel(status) == 1
    rows = np.flatnonzero(down & ~np.append(False, down[:-1]))
    return [float(read_rows(time, 1, row, row + 1)[0, 0]) / _MICROSECONDS for row in rows.tolist()]


def _annotations(root: Any, locations: dict[str, str]) -> list[Marker]:
    table = root.get("Annotations")
    if not isinstance(table, h5py.Dataset) or not table.size:
        return []
    if len(table.dtype.names or ()) < 3:
        raise InputError("its Annotations are not a table of time, sensor and text")
    markers = []
    # By position: the versions name the columns differently.
    for time, id, text, *_ in table[:].ravel().tolist():
        if not time and not text_of(text):  # a row that was never written
            continue
        source = text_of(id)
        named = (
            at for name, at in locations.items() if source in (name, name.rpartition("-")[2].lstrip("0"))
        )
        markers.append(
            Marker(text_of(text), time / _MICROSECONDS, "" if source == "0" else next(named, source))
        )
    return markers
