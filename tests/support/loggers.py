"""Files as Axivity, GENEActiv and ActiGraph loggers write them. Values are in g and deg/s, times local."""

import functools
import io
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np

from algorithms.sensors.units import GRAVITY_M_S2
from replay import InputError
from replay.simulator import Stand, Walk, simulate
from streamer import analyze
from tests.support.files import read, samples

START = datetime(2025, 3, 3, 9, tzinfo=UTC).timestamp()
NAME, BIRTH = "Wearers Name", "1941-8-12"
SI = np.repeat([GRAVITY_M_S2, np.pi / 180], 3)


@functools.cache
def motion(rate_hz=100.0):
    """Acceleration and angular rate at the lower back, for half a minute."""
    script = [Stand(3), Walk(12), Stand(3), Walk(9), Stand(3)]
    recording = simulate(script, sensors=["lumbar"], rate_hz=rate_hz).recording
    return recording.signal(*recording.channels).values / SI


def contacts(recording):
    """The times of the final foot contacts."""
    events = analyze(recording)
    return np.array(
        [event.start for event in events if (event.type, event.status) == ("foot_contact", "final")]
    )


def assert_clean_events(folder, recording, values, rate_hz):
    """The recording has the steps of a plain table of these values, which begins at `START`."""
    names = [f"lumbar_{kind}_{axis}" for kind in ("acc", "gyr") for axis in "xyz"][: values.shape[1]]
    rows = np.column_stack([START + np.arange(len(values)) / rate_hz, values * SI[: len(names)]])
    np.savetxt(folder / "clean.csv", rows, "%.6f", ",", header=",".join(["time_s", *names]), comments="")
    clean = contacts(read(folder, (folder / "clean.csv").read_bytes()))
    assert len(clean) > 30
    np.testing.assert_allclose(contacts(recording), clean, rtol=0, atol=0.021)


def assert_whole_or_one_line(folder, name, contents, whole):
    """Each content gives only samples that `whole` has, or is refused. Returns how many opened."""
    t, values = samples(whole)
    opened = 0
    for content in contents:
        try:
            some_t, some = samples(read(folder, content, name))
        except InputError as error:
            assert "\n" not in str(error) and NAME not in str(error)
            continue
        rows = np.rint((some_t - t[0]) * whole.streams[0].rate_hz).astype(int)
        np.testing.assert_allclose(some, values[rows], atol=1e-3)
        opened += 1
    return opened


def _cwa_dates(t):
    moment = np.floor(t).astype(np.int64).astype("datetime64[s]")
    month, day = moment.astype("datetime64[M]"), moment.astype("datetime64[D]")
    months, second = month.astype(np.int64), (moment - day).astype(np.int64)
    date = (months // 12 - 30) << 9 | (months % 12 + 1) << 5 | (day - month).astype(np.int64) + 1
    return date << 17 | second // 3600 << 12 | second // 60 % 60 << 6 | second % 60


def cwa_header(worn_at="", set_at=START - 600):
    header = bytearray(b"MD\xfc\x03".ljust(1024, b"\xff"))
    header[36:41] = struct.pack("<BI", 0x4A, _cwa_dates(np.array([set_at]))[0])
    header[64:512] = f"_sc={NAME}&_n={BIRTH}&_p={worn_at}".replace(" ", "+").encode().ljust(448)
    return bytes(header)


def cwa_sectors(t, values, packed=True, fractions=True, nominal_hz=100, first_number=0, seed=0):
    """The sectors as rows of bytes. Six columns are an AX6's. A stamp is up to half a sample off."""
    axes = values.shape[1]
    room = 40 if axes == 6 else 120 if packed else 80
    firsts = np.arange(0, len(t), room)
    counts = np.minimum(room, len(t) - firsts)
    values = np.pad(values, ((0, -len(t) % room), (0, 0)))
    if axes == 6:
        layout, scales = 0x62, 4 << 13 | 3 << 10  # ±8 g and ±1000 deg/s
        data = np.rint(np.hstack([values[:, 3:] * 32.768, values[:, :3] * 4096])).astype("<i2")
    elif packed:
        exponent = np.searchsorted([511, 1022, 2044], abs(values * 256).max(axis=1))
        x, y, z = np.rint(values.T * 256 / 2**exponent).astype(np.int64) & 0x3FF
        layout, scales, data = 0x30, 0, (exponent << 30 | z << 20 | y << 10 | x).astype("<u4")
    else:
        layout, scales, data = 0x32, 0, np.rint(values * 256).astype("<i2")
    stamp = t[firsts + counts - 1] + np.random.default_rng(seed).uniform(-0.5, 0.5, len(firsts)) / nominal_hz
    fraction = (stamp % 1 * 0x8000).astype(np.int64)
    dates, numbers = _cwa_dates(stamp), first_number + np.arange(len(firsts))
    words = np.zeros((len(firsts), 256), "<u2")
    words[:, :2] = np.frombuffer(b"AX\xfc\x01", "<u2")
    words[:, 2] = 0x8000 | fraction if fractions else 1234
    words[:, 5:9] = np.column_stack([numbers, dates]).astype("<u4").view("<u2")
    words[:, 9] = scales | 300
    words[:, 12] = layout << 8 | 0x40 | 15 - round(np.log2(3200 / nominal_hz))
    words[:, 13] = (counts - 1 - (fraction * int(nominal_hz) >> 15)) & 0xFFFF
    words[:, 14] = counts
    words[:, 15:255] = data.reshape(len(firsts), -1).view("<u2")
    words[:, 255] = -words.sum(axis=1, dtype=np.int64) & 0xFFFF
    return words.view(np.uint8)


def cwa(values, rate_hz=100.0, start=START, header=None, **options):
    t = start + np.arange(len(values)) / rate_hz
    return (header or cwa_header()) + cwa_sectors(t, values, **options).tobytes()


_GAINS, _OFFSETS = np.array([25875, 25734, 25538]), np.array([439, -662, -3056])


def geneactiv_header(pages, rate="100", zone="GMT +00:00", worn_at=""):
    calibration = zip("xyz", _GAINS, _OFFSETS, strict=True)
    lines = [
        *("Device Identity", "Device Unique Serial Code:012345", "Device Type:GENEActiv      ", ""),
        *("Configuration Info", f"Measurement Frequency:{rate} Hz", f"Time Zone:{zone}", ""),
        *("Subject Info", f"Device Location Code:{worn_at}", f"Subject Code:{NAME}"),
        *(f"Date of Birth:{BIRTH}", f"Subject Notes:{NAME}\0\0", "", "Calibration Data"),
        *(f"{axis} gain:{gain}\r\n{axis} offset:{offset}" for axis, gain, offset in calibration),
        *("Volts:300", "Lux:800", "", "Memory Status", f"Number of Pages:{pages}", "", ""),
    ]
    return "\r\n".join(lines).encode()


def geneactiv_pages(values, rate_hz=100.0, rate="100", start=START, first_number=0):
    """A page for each 300 samples."""
    x, y, z = np.rint((values * _GAINS + _OFFSETS) / 100).astype(np.int64).T & 0xFFF
    packed = (x << 36 | y << 24 | z << 12 | 0x0A4).astype(">u8").view(np.uint8).reshape(-1, 8)[:, 2:]
    pages = []
    for number, row in enumerate(range(0, len(values) - 299, 300), first_number):
        moment = datetime.fromtimestamp(round(start + row / rate_hz, 3), UTC)
        lines = [
            *("Recorded Data", "Device Unique Serial Code:012345", f"Sequence Number:{number}"),
            f"Page Time:{moment:%Y-%m-%d %H:%M:%S}:{moment.microsecond // 1000:03}",
            *("Unassigned:", "Temperature:21.5", "Battery voltage:4.1493", "Device Status:Recording"),
            *(f"Measurement Frequency:{rate}", packed[row : row + 300].tobytes().hex().upper(), ""),
        ]
        pages.append("\r\n".join(lines).encode())
    return pages


def geneactiv(values, rate_hz=100.0, rate="100", start=START, **header):
    pages = geneactiv_pages(values, rate_hz, rate, start)
    return geneactiv_header(len(pages), rate, **header) + b"".join(pages)


def gt3x_record(type, t, payload):
    record = struct.pack("<BBIH", 0x1E, type, int(t), len(payload)) + payload
    return record + bytes([~np.bitwise_xor.reduce(np.frombuffer(record, np.uint8))])


def twelve_bits(values, counts_per_g):
    """Samples as an ACTIVITY record and `activity.bin` have them."""
    counts = np.rint(values[:, [1, 0, 2]] * counts_per_g).astype(">i2")
    return np.packbits(np.unpackbits(counts.reshape(-1, 1).view(np.uint8), axis=1)[:, 4:]).tobytes()


def gt3x_records(values, rate_hz=100, start=START, packed=False, counts_per_g=256):
    """A record for each whole second."""
    seconds = values[: len(values) // rate_hz * rate_hz].reshape(-1, rate_hz, 3)
    return [
        gt3x_record(0, start + number, twelve_bits(second, counts_per_g))
        if packed
        else gt3x_record(26, start + number, np.rint(second * counts_per_g).astype("<i2").tobytes())
        for number, second in enumerate(seconds)
    ]


def gt3x_info(**fields):
    """The text of `info.txt`. A field that is None is left out."""
    usual = {
        "Serial_Number": "TAS1H00000001",
        "Sample_Rate": 100,
        "Start_Date": (int(START) + 62_135_596_800) * 10**7,
        "TimeZone": "00:00:00",
        "Subject_Name": NAME,
        "DateOfBirth": BIRTH,
    }
    given = {name: value for name, value in (usual | fields).items() if value is not None}
    return "".join(f"{name.replace('_', ' ')}: {value}\r\n" for name, value in given.items())


def zipped(members, compression=zipfile.ZIP_STORED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", compression) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def gt3x(records, member="log.bin", compression=zipfile.ZIP_STORED, **fields):
    return zipped({member: b"".join(records), "info.txt": gt3x_info(**fields)}, compression)
