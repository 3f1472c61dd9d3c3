"""Recordings in the formats of laboratories, written from the specifications, with writers' quirks."""

import functools
import struct

import h5py
import numpy as np
import scipy.io

from replay import InputError, ReadOptions, open_recording
from replay.simulator import Stand, Walk, simulate
from tests.support.items import of, run, whole

G = 9.80665


@functools.cache
def walk(*sensors, emg=False):
    """The streams of a simulated walk, each as one chunk, by name."""
    simulation = simulate([Stand(2), Walk(10), Stand(2)], sensors=sensors, emg=emg)
    return {chunk.stream: chunk for chunk in whole(simulation.recording)}


def axes(chunk, location, kind):
    return chunk.samples[:, [chunk.channels.index(f"{location}_{kind}_{axis}") for axis in "xyz"]]


def assert_same_contacts(recording, clean, start=0.0):
    """The recording gives the foot contacts of the clean chunk, at the same times after its start."""
    got, wanted = (of(run(items), "foot_contact") for items in (recording.items(1e3), [clean]))
    assert len(wanted) > 10 and [e.data["side"] for e in got] == [e.data["side"] for e in wanted]
    np.testing.assert_allclose([e.start - start for e in got], [e.start for e in wanted], rtol=0, atol=0.011)


def opened_or_refused(path, content, **options):
    """The recording, played to its end; None if it is refused, which must be in one line."""
    path.write_bytes(content)
    try:
        recording = open_recording(path, ReadOptions(**options))
        list(recording.items(1e3))
    except InputError as error:
        assert len(str(error).splitlines()) == 1
        return None
    return recording


def damaged(content, within, count, seed=0):
    """Copies with one byte changed among the first `within`."""
    random = np.random.default_rng(seed)
    for at, value in zip(random.integers(within, size=count), random.integers(256, size=count), strict=True):
        yield content[:at] + bytes([value]) + content[at + 1 :]


def c3d(
    labels, units, values, *, frame_hz=50.0, per_frame=2, points=0, first=1, integer=False, processor="INTEL",
    overflow="saturate", parameters=None, header_events=(),
):  # fmt: skip
    """A C3D file of these stored values. `parameters` add to the usual ones, and None removes one."""
    order = ">" if processor == "MIPS" else "<"

    def floats(numbers):
        if processor != "DEC":
            return np.asarray(numbers, order + "f4").tobytes()
        halves = (np.asarray(numbers, "<f4") * 4).reshape(-1, 1).view("<u2")
        return halves[:, ::-1].tobytes()

    def words(numbers):
        return np.asarray(numbers, np.int64).astype(order + "u2").tobytes()

    def record(group, name, body):
        return struct.pack("bb", len(name), group) + name.encode() + words(len(body) + 3) + body + b"\0"

    def parameter(value):
        array = np.asarray(value)
        if array.dtype.kind == "U":
            texts = [text.encode("latin-1") for text in array.ravel()]
            width = max(map(len, texts))
            size, shape, data = -1, (width, *array.shape), b"".join(text.ljust(width) for text in texts)
        else:
            size, shape = 4 if array.dtype.kind == "f" else 2, array.shape[::-1]
            data = floats(array) if size == 4 else words(array)
        return struct.pack("bB", size, len(shape)) + bytes(shape) + data

    count, frames, scale = len(labels), len(values) // per_frame, 0.1 if integer else -0.1
    last = first + frames - 1
    stated = {
        "POINT:USED": points,
        "POINT:SCALE": scale,
        "POINT:RATE": frame_hz,
        "TRIAL:ACTUAL_START_FIELD": divmod(first, 65536)[::-1],
        "TRIAL:ACTUAL_END_FIELD": divmod(last, 65536)[::-1],
        "ANALOG:USED": count,
        "ANALOG:RATE": frame_hz * per_frame,
        "ANALOG:DESCRIPTIONS": [""] * count,
        "ANALOG:LABELS": labels,
        "ANALOG:UNITS": units,
        "ANALOG:GEN_SCALE": 1.0,
        "ANALOG:SCALE": [1.0] * count,
        "ANALOG:OFFSET": [0] * count,
    } | (parameters or {})
    groups = list(dict.fromkeys(name.partition(":")[0] for name in stated))
    section = b"".join(record(-number, name, b"") for number, name in enumerate(groups, 1))
    for name, value in stated.items():
        group, _, key = name.partition(":")
        parts = [value[at : at + 255] for at in range(0, len(value), 255)] if np.ndim(value) else [value]
        for number, part in enumerate(parts if value is not None else (), 1):
            section += record(groups.index(group) + 1, key + str(number) * (number > 1), parameter(part))
    blocks = len(section) // 512 + 2
    section = bytes([1, 80, blocks, 84 + ["INTEL", "DEC", "MIPS"].index(processor)]) + section
    span = np.minimum([first, last], 65535) if overflow == "saturate" else [first, last]
    header = b"\x02P" + words([points, count * per_frame, *span, 0]) + floats(scale)
    header = (header + words([blocks + 2, per_frame]) + floats(frame_hz)).ljust(298, b"\0")
    header += words([0x3039, len(header_events), 0]) + floats([t for t, _ in header_events]).ljust(92, b"\0")
    header += b"".join(label.encode().ljust(4) for _, label in header_events)
    analog = np.reshape(values[: frames * per_frame], (frames, per_frame * count))
    rows = np.hstack([np.full((frames, 4 * points), 7), analog])
    data = words(np.rint(rows)) if integer else floats(rows)
    return header.ljust(512, b"\0") + section.ljust(512 * blocks, b"\0") + data + bytes(512 - len(data) % 512)


def edf(
    signals, *, duration_s=1.0, bdf=False, onsets=None, annotations=(), plus="C", count=None,
    date="05.03.24", recording="Startdate 05-MAR-2024 X X X", transducer="",
):  # fmt: skip
    """An EDF file, or with `onsets` an EDF+ file. A signal is (label, unit, rate, values)."""
    width, name = (3, "BDF") if bdf else (2, "EDF")
    top = 2 ** (8 * width - 1) - 1
    described, columns = [], []
    for label, unit, rate_hz, values in signals:
        low, high = (float(f"{bound * abs(values).max():.2g}") for bound in (-1.1, 1.3))
        digital = np.rint((values - low) / (high - low) * (2 * top + 1)) - top - 1
        per_record = round(rate_hz * duration_s)
        columns.append(
            digital.astype("<i4").view("u1").reshape(-1, 4)[:, :width].reshape(-1, per_record * width)
        )
        described.append(
            (label, transducer, unit, f"{low:g}", f"{high:g}", -top - 1, top, "", per_record, "")
        )
    if onsets is not None:
        texts = [f"+{onset:g}\x14\x14\0".encode() for onset in onsets]
        texts[0] += b"".join(b"+%g\x150.5\x14%s\x14\0" % (t, text) for t, text in annotations)
        columns.append(np.array([list(text.ljust(40 * width, b"\0")) for text in texts], "u1"))
        described.append((f"{name} Annotations", "", "", -1, 1, -top - 1, top, "", 40, ""))
    fields = [
        ("\xffBIOSEMI" if bdf else "0", 8),
        ("P-01 F 12-AUG-1941 Wearers_Name", 80),
        (recording, 80),
        (date, 8),
        ("14.30.15", 8),
        (256 * (len(described) + 1), 8),
        ("" if onsets is None else f"{name}+{plus}", 44),
        (len(columns[0]) if count is None else count, 8),
        (f"{duration_s:g}", 8),
        (len(described), 4),
    ]
    for place, length in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[place], length) for signal in described]
    assert all(len(str(value)) <= length for value, length in fields)
    return (
        "".join(str(value).ljust(length) for value, length in fields).encode("latin-1")
        + np.hstack(columns).tobytes()
    )


def write_mat(path, struct_, version="5"):
    """A MATLAB file with the variable `data`. Version 7.3 is HDF5, transposed, with text as numbers."""

    def write(group, fields):
        names = np.empty(len(fields), object)
        names[:] = [np.frombuffer(name.encode(), "S1") for name in fields]
        group.attrs.create("MATLAB_fields", names, dtype=h5py.vlen_dtype(np.dtype("S1")))
        for name, value in fields.items():
            if isinstance(value, dict):
                write(group.create_group(name), value)
            elif isinstance(value, str):
                group[name] = np.array([[ord(letter)] for letter in value], np.uint16)
            elif not np.size(value):
                group[name] = np.zeros(2, np.uint64)
                group[name].attrs["MATLAB_empty"] = np.uint8(1)
            else:
                group[name] = np.reshape(value, (len(np.atleast_1d(value)), -1)).T.astype(float)

    if version == "5":
        scipy.io.savemat(path, {"data": struct_}, do_compression=True, oned_as="column")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        write(file.create_group("data"), struct_)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path
