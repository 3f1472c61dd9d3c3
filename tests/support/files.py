"""Small recordings saved the way other programs save them, and what is read back."""

import struct

import h5py
import numpy as np

from replay import Chunk, ReadOptions, open_recording

GYRO = ("wrist_gyr_x", "wrist_gyr_y", "wrist_gyr_z")
UNIX = 1_700_000_000


def wave(t, width=3):
    """Smooth values that differ by column, as a function of time."""
    return np.sin(np.outer(t, 1 + np.arange(width)) + 0.3)


def table(header, *columns, delimiter=","):
    """Text of a table; a column may be a matrix, and NaN is an empty cell."""
    parts = [np.asarray(column, dtype=object).reshape(len(column), -1) for column in columns]
    rows = [header, *np.hstack(parts).tolist()]
    return "".join(delimiter.join("" if cell != cell else str(cell) for cell in row) + "\n" for row in rows)


def read(folder, content, name="p01.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_recording(path, ReadOptions(**options))


def samples(recording, stream=0):
    """Times and values of one stream, checked against what the recording says of it."""
    info = recording.streams[stream]
    chunks = [item for item in recording.items() if isinstance(item, Chunk) and item.stream == info.name]
    assert all(c.t is None and c.rate_hz == info.rate_hz and c.samples.dtype == np.float64 for c in chunks)
    t = np.concatenate([chunk.t0 + np.arange(len(chunk.samples)) / chunk.rate_hz for chunk in chunks])
    assert len(t) == info.samples and (np.diff(t) > 0).all()
    np.testing.assert_allclose(t[[0, -1]], [info.start, info.end], rtol=0, atol=1e-6)
    return t, np.concatenate([chunk.samples for chunk in chunks])


def write_apdm(path, sensors, annotations=(), version=5):
    """`sensors` has (label, seconds, gyroscope) by id, and `annotations` (seconds, sensor number, text)."""
    with h5py.File(path, "w") as file:
        file.attrs["FileFormatVersion"] = np.uint32(version)
        columns = [
            ("Time", "u8"),
            ("Sensor ID" if version == 5 else "DeviceID", "u4"),
            ("Annotation", "S2048"),
        ]
        file["Annotations"] = np.array(
            [(round(t * 1e6), id, text.encode()) for t, id, text in annotations], columns
        )
        if version < 5:
            file.attrs["CaseIdList"] = np.array([f"{id}\0\x07".encode() for id in sensors])
            file.attrs["MonitorLabelList"] = np.array([f"{each[0]} ".encode() for each in sensors.values()])
        for id, (label, t, gyroscope) in sensors.items():
            group = file.create_group(f"Sensors/{id}" if version == 5 else id)
            group["Time"] = np.rint(t * 1e6).astype(np.uint64)
            group["Gyroscope" if version == 5 else "Calibrated/Gyroscopes"] = gyroscope
            if version == 5:
                group["Accelerometer"] = np.empty((0, 3))
                group.create_group("Configuration").attrs["Label 0"] = np.array(label.encode(), "S24")
    return path


def xdf(*streams, rows_per_chunk=50):
    """An XDF file. A stream is (name, type, [(label, unit)], stamps, values or texts, clock offset)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    bodies = []
    for number, (name, type, channels, t, values, offset) in enumerate(streams):
        id, texts = struct.pack("<I", number), isinstance(values, list)
        described = "".join(f"<channel><label>{a}</label><unit>{b}</unit></channel>" for a, b in channels)
        header = (
            f"<info><name>{name}</name><type>{type}</type>"
            f"<nominal_srate>{0 if texts else 100}</nominal_srate>"
            f"<channel_count>{1 if texts else values.shape[1]}</channel_count>"
            f"<channel_format>{'string' if texts else 'double64'}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        parts += [chunk(2, id + header.encode()), chunk(4, id + struct.pack("<dd", t[0], offset))]
        cells = [bytes([1, len(row.encode())]) + row.encode() if texts else row.tobytes() for row in values]
        rows = [struct.pack("<Bd", 8, stamp) + cell for stamp, cell in zip(t, cells, strict=True)]
        for at in range(0, len(rows), rows_per_chunk):
            some = rows[at : at + rows_per_chunk]
            bodies.append(chunk(3, id + struct.pack("<BI", 4, len(some)) + b"".join(some)))
    return b"".join(parts + bodies)
