"""Text exports as devices and apps write them, from one simulated walk with a sensor on the lower back.

Each writer gives the files by name, and the options that their owner must fairly give.
"""

import functools
from datetime import UTC, datetime

import numpy as np

from algorithms.sensors.units import GRAVITY_M_S2 as G
from replay import ReadOptions, open_recording, simulate
from replay.simulator import Stand, Walk
from tests.support.files import UNIX, table

HZ = 50
LUMBAR = {"map": {"sensor": "lumbar"}}
EXPORTS = {}


@functools.cache
def motion():
    """Times, acceleration in m/s², angular rate in rad/s, and the acceleration's share of gravity."""
    recording = simulate([Stand(2), Walk(9), Stand(2)], sensors=["lumbar"], rate_hz=HZ).recording
    acc, gyr = (recording.sensor("lumbar", kind).values for kind in ("acc", "gyr"))
    padded = np.pad(acc, ((HZ, HZ), (0, 0)), mode="edge")
    slow = np.column_stack([np.convolve(axis, np.ones(2 * HZ + 1), "valid") for axis in padded.T])
    return np.arange(len(acc)) / HZ, acc, gyr, G * slow / np.linalg.norm(slow, axis=1, keepdims=True)


def rounded(values):
    return np.round(values, 6)


def axes(form, letters="XYZ"):
    return [form.format(axis) for axis in letters]


def write(folder, files):
    """The path to give: the file, or the folder of several."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder if len(files) > 1 else folder / next(iter(files))


def opened(folder, files, options):
    return open_recording(write(folder, files), ReadOptions(**options))


def export(writer):
    EXPORTS[writer.__name__] = functools.cache(lambda: writer(*motion()))
    return writer


@export
def clean(t, acc, gyr, gravity):
    labels = ["time_s", *axes("lumbar_acc_{}", "xyz"), *axes("lumbar_gyr_{}", "xyz")]
    return {"clean.csv": table(labels, t, rounded(acc), rounded(gyr))}, {}


@export
def xsens_mtw(t, acc, gyr, gravity):
    """The counter wraps, the time column is empty, and the free acceleration comes first."""
    labels = ["PacketCounter", "SampleTimeFine", *axes("FreeAcc_{}"), *axes("Acc_{}"), *axes("Gyr_{}")]
    counter = [f"{(65300 + row) % 65536:05}" for row in range(len(t))]
    values = rounded(np.hstack([acc - gravity, acc, gyr]))
    body = table(labels, counter, [""] * len(t), values, delimiter="\t")
    titles = "// Start Time: Unknown\n// Update Rate: 50.0Hz\n// Filter Profile: human (46.1)\n"
    return {"MT_0120_00B421E6.txt": titles + body}, {"map": {"00B421E6": "lumbar"}}


@export
def xsens_dot(t, acc, gyr, gravity):
    """Its microseconds wrap, its gyroscope is in deg/s, and its place is in the file's name."""
    labels = ["PacketCounter", "SampleTimeFine", *axes("Acc_{}"), *axes("Gyr_{}")]
    fine = (2**32 - 5_000_000 + 20_000 * np.arange(len(t))) % 2**32
    titles = "sep=,\nDeviceTag:,dot\nOutputRate:,50Hz\n© Xsens Technologies B. V. 2005-2021\n\n"
    body = table(labels, range(len(t)), fine, rounded(acc), rounded(np.degrees(gyr)))
    return {"Pelvis_20210820_202113_811.csv": titles + body}, {}


@export
def xsens_dot_deltas(t, acc, gyr, gravity):
    labels = ["SampleTimeFine", *axes("dq_{}", "WXYZ"), *axes("dv[{}]", "123")]
    body = table(labels, 200 * np.arange(len(t)), np.ones(len(t)), gyr / (2 * HZ), acc / HZ)
    return {"logfile.csv": "DeviceTag:,dot\nOutputRate:,50Hz\n" + body}, LUMBAR


def _packed(*groups):
    """Columns of different lengths side by side, each from the top."""
    rows = max(map(len, groups))
    return [np.pad(rounded(g), ((0, rows - len(g)), (0, 0)), constant_values=np.nan) for g in groups]


def emg(t):
    """The times and the millivolts of a muscle, at four times the rate."""
    fast = np.arange(4 * len(t))[:, None] / (4 * HZ)
    return fast, np.sin(300 * fast)


@export
def delsys_discover(t, acc, gyr, gravity):
    titles = (
        "Application:, Trigno Discover (1.6.5)\nCollection Length (seconds):, 13\n"
        "L Soleus (81139), lower back (81457), , , , , \nsensor mode: 40, sensor mode: 609, , , , , \n"
        f"EMG 1 (mV), {', '.join(axes('ACC {} (G)') + axes('GYRO {} (deg/s)'))}\n"
    )
    rates = ["200.0 Hz", *["50.0 Hz"] * 6]
    columns = _packed(emg(t)[1], np.hstack([acc / G, np.degrees(gyr)]))
    return {"trial.csv": titles + table(rates, *columns, delimiter=", ")}, {}


@export
def delsys_emgworks(t, acc, gyr, gravity):
    """A time before every column, no units, and zeros after the end of the shorter ones."""
    names = ["L Soleus: EMG 1", *axes("Sacrum: ACC.{} 2"), *axes("Sacrum: GYRO.{} 2")]
    timed = [np.column_stack([t, axis]) for axis in np.hstack([acc / G, np.degrees(gyr)]).T]
    columns = np.nan_to_num(np.hstack(_packed(np.hstack(emg(t)), *timed)))
    return {"trial.csv": table([cell for name in names for cell in ("X[s]", f'"{name}"')], columns)}, {}


@export
def vicon_nexus(t, acc, gyr, gravity):
    """The unit mm/s² is false, and a section with another rate follows."""
    titles = (
        "Devices\n50\n,,Pelvis - accel,,,Pelvis - gyro,,,Plate 1 - Force\nFrame,Sub Frame,x,y,z,x,y,z,Fz\n"
    )
    units = ["", "", *["mm/s²"] * 3, *["deg/s"] * 3, "N"]
    rows = np.arange(len(t))
    body = table(units, rows // 2 + 1, rows % 2, rounded(acc), rounded(np.degrees(gyr)), 0 * rows)
    markers = "\nTrajectories\n25\n,,p:LASI,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1,2,3\n2,0,1,2,3\n"
    return {"trial.csv": titles + body + markers}, {}


@export
def noraxon(t, acc, gyr, gravity):
    titles = '"type";"begin_time";"frequency";"last_name"\n"record";"0,00000";"50";"Surname"\n\n'
    labels = ["time", "Activity", "Marker", "SOLEUS LT (uV)", *axes("Pelvis Accel Sensor {} (mG)")]
    labels += axes("Noraxon MyoMotion-Segments-Pelvis-Gyroscope-{} (deg/s)", "xyz")
    values = rounded(np.column_stack([np.sin(t), 1000 * acc / G, np.degrees(gyr)]))
    body = table([f'"{label}"' for label in labels], t, [["", ""]] * len(t), values, delimiter=";")
    return {"walk.csv": titles + body.replace(".", ",")}, {}


@export
def shimmer_consensys(t, acc, gyr, gravity):
    """Of its two accelerometers, the one of low noise clips."""
    signals = ["Timestamp_Unix", *axes("Accel_LN_{}"), *axes("Accel_WR_{}"), *axes("Gyro_{}")]
    units = ["ms", *["m/(s^2)"] * 6, *["deg/s"] * 3]
    values = rounded(np.hstack([acc.clip(-10, 10), acc, np.degrees(gyr)]))
    body = table(units, (UNIX + t) * 1000, values, delimiter="\t").replace("\n", "\t\n")
    titles = '"sep=\t"\n' + "\t".join(f"Shimmer_952D_{signal}_CAL" for signal in signals) + "\t\n"
    return {"session.dat": titles + body}, {"map": {"Shimmer_952D": "lumbar"}}


@export
def shimmer_capture(t, acc, gyr, gravity):
    signals = ["Timestamp", *axes("Low Noise Accelerometer {}"), *axes("Gyroscope {}")]
    units = ["mSecs", *["m/(sec^2)*"] * 3, *["deg/sec*"] * 3]
    calibrated = rounded(np.column_stack([1000 * t, acc, np.degrees(gyr)]))
    values = np.stack([np.rint(33 * calibrated + 2048), calibrated], axis=2).reshape(len(t), -1)
    titles = [["Shimmer"] * 14, np.repeat(signals, 2), ["RAW", "CAL"] * 7]
    body = table([cell for unit in units for cell in ("no units", unit)], values)
    return {"data.csv": "".join(",".join(row) + "\n" for row in titles) + body}, {
        "map": {"Shimmer": "lumbar"}
    }


@export
def apdm_format_7(t, acc, gyr, gravity):
    """A label does not stand over its sensor's first column."""
    titles = "Format=7,5778,,,Cup,,,5718,,,Lumbar,,\nTime" + ",Accelerometer,,,Gyroscope,," * 2 + "\n"
    values = rounded(np.hstack([gravity, gyr / 10, acc, gyr]))
    stamps = UNIX * 10**6 + 20_000 * np.arange(len(t))
    return {"walk.csv": titles + table(["", *"XYZ" * 4], stamps, values)}, {}


@export
def metamotion(t, acc, gyr, gravity):
    def file(kind, unit, values):
        labels = ["epoc (ms)", "elapsed (s)", *axes(f"{{}}-axis ({unit})", "xyz")]
        stamps = UNIX * 1000 + 20 * np.arange(len(t))
        return {
            f"walk_MetaWear_C42732BE255C_{kind}_50.000Hz_1.4.4.csv": table(labels, stamps, t, rounded(values))
        }

    return file("Accelerometer", "g", acc / G) | file("Gyroscope", "deg/s", np.degrees(gyr)), LUMBAR


@export
def phyphox(t, acc, gyr, gravity):
    def file(unit, values):
        return table(['"Time (s)"', *axes(f'"{{}} ({unit})"')], t, rounded(values))

    return {
        "Accelerometer.csv": file("m/s^2", acc),
        "Gyroscope.csv": file("rad/s", gyr),
        "Linear Accelerometer.csv": file("m/s^2", acc - gravity),
        "Location.csv": table(["Time (s)", "Latitude (°)"], t[::HZ], 45 + t[::HZ]),
        "meta/device.csv": '"property","value"\n"version","1.1.11"\n',
        "meta/time.csv": f'"event","experiment time","system time"\n"START",0.0E0,{UNIX}\n',
    }, LUMBAR


def sensor_logger(t, signals, platform, standardised="false"):
    stamps = UNIX * 10**9 + 20_000_000 * np.arange(len(t))
    labels = ["time", "seconds_elapsed", "z", "y", "x"]
    files = {f"{name}.csv": table(labels, stamps, t, rounded(v[:, ::-1])) for name, v in signals.items()}
    about = f"version,platform,standardisation\n3,{platform},{standardised}\n"
    return files | {"Metadata.csv": about, "Annotation.csv": ""}, LUMBAR


@export
def sensor_logger_ios(t, acc, gyr, gravity):
    signals = {
        "Accelerometer": gravity - acc,
        "Gravity": -gravity,
        "AccelerometerUncalibrated": -acc / G + 0.02,
    }
    return sensor_logger(t, signals | {"Gyroscope": gyr, "GyroscopeUncalibrated": gyr + 0.1}, "ios")


@export
def sensor_logger_standardised(t, acc, gyr, gravity):
    signals = {"Accelerometer": acc - gravity, "Gravity": gravity, "Gyroscope": gyr}
    return sensor_logger(t, signals, "ios", standardised="true")


@export
def sensor_logger_android(t, acc, gyr, gravity):
    signals = {"Accelerometer": acc - gravity, "TotalAcceleration": acc, "Gyroscope": gyr}
    return sensor_logger(t, signals, "android")


@export
def core_motion(t, acc, gyr, gravity):
    labels = ["time", "seconds_elapsed", *axes("rotationRate{}"), *axes("gravity{}"), *axes("acceleration{}")]
    values = rounded(np.hstack([gyr, -gravity / G, (gravity - acc) / G]))
    return {"Motion.csv": table(labels, UNIX * 10**9 + 20_000_000 * np.arange(len(t)), t, values)}, LUMBAR


@export
def physics_toolbox(t, acc, gyr, gravity):
    labels = ["time", *axes("a{}", "xyz"), *axes("gF{}", "xyz"), *axes("w{}", "xyz")]
    body = table(labels, t, rounded(np.hstack([acc - gravity, acc / G, gyr])))
    return {"sensor.csv": "\n" + body.replace("\n", ",\n")}, LUMBAR


@export
def x_imu3(t, acc, gyr, gravity):
    """Every sensor's file has the same name, and its folder has the place."""
    stamps = 917_000_000 + 20_000 * np.arange(len(t))
    labels = ["Timestamp (us)", *axes("Gyroscope {} (deg/s)"), *axes("Accelerometer {} (g)")]
    bare = ["Timestamp (us)", *axes("{} (g)")]
    return {
        "Head 64F0EBCE (UDP)/Inertial.csv": table(labels, stamps, rounded(gyr), rounded(gravity / G)),
        "Pelvis 64F61CB3 (UDP)/Inertial.csv": table(
            labels, stamps, rounded(np.degrees(gyr)), rounded(acc / G)
        ),
        "Pelvis 64F61CB3 (UDP)/HighGAccelerometer.csv": table(bare, stamps, np.round(acc / G, 1)),
        "Pelvis 64F61CB3 (UDP)/EarthAcceleration.csv": table(bare, stamps, rounded(gravity / G)),
        "Pelvis 64F61CB3 (UDP)/Device.json": '{"deviceName": "Pelvis"}',
    }, {}


@export
def actigraph_table(t, acc, gyr, gravity):
    titles = (
        "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.4 date format dd/MM/yyyy at 50 Hz  "
        "Filter Normal -----------\nSerial Number: NEO1\nStart Time 22:13:20\nStart Date 14/11/2023\n"
        f"Epoch Period (hh:mm:ss) 00:00:00\n{'-' * 50}\n"
    )
    return {"neo.csv": titles + table(axes("Accelerometer {}"), rounded(acc / G))}, LUMBAR


@export
def geneactiv_table(t, acc, gyr, gravity):
    titles = "Device Type,GENEActiv\nMeasurement Frequency,50 Hz\nDate of Birth,1941-8-12\n" + "\n" * 97
    stamps = [f"{datetime.fromtimestamp(UNIX + each + 1e-4, UTC):%F %T:%f}"[:-3] for each in t]
    body = table([], stamps, rounded(acc / G), [[12, 0, 25.5]] * len(t))
    return {"p.csv": titles + body[1:]}, LUMBAR


@export
def motion_bids(t, acc, gyr, gravity):
    """It has no header, its m/s² are g, and its angular acceleration is no accelerometer's."""
    kinds = [("GYRO", "rad/s"), ("ANGACCEL", "rad/s^2"), ("ACCEL", "m/s^2")]
    rows = [(f"{type}_{axis}", axis, type, "pelvis", unit) for type, unit in kinds for axis in "xyz"]
    name = "sub-01_task-walk_tracksys-imu"
    return {
        f"{name}_motion.tsv": table([], rounded(np.hstack([gyr, gravity, acc / G])), delimiter="\t")[1:],
        f"{name}_channels.tsv": table(
            ["name", "component", "type", "tracked_point", "units"], rows, delimiter="\t"
        ),
        f"{name}_motion.json": '{"SamplingFrequency": 60, "SamplingFrequencyEffective": 50}',
    }, {}


@export
def mobgap_table(t, acc, gyr, gravity):
    labels = ["samples", *axes("acc_{}", "xyz"), *axes("gyr_{}", "xyz")]
    body = table(labels, range(len(t)), rounded(acc / G), rounded(np.degrees(gyr)))
    return {"Trial1.csv": body}, LUMBAR | {"rate_hz": HZ}
