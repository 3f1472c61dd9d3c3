"""mobgap on our recordings, in a virtual environment of its own.

The environment and mobgap's results are kept in the user's cache folder. A result is named after all that
went into it, so a stale one is never read.
"""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from algorithms.dsp.signal import Floats, Signal
from benchmarks.validate import Unavailable
from benchmarks.validate._back_score import Gait, Span, Stride, truth_of, within
from benchmarks.validate._gait_data import resampled
from benchmarks.validate._patient_score import Person

VERSION = "1.2.0"
RATE_HZ = 100.0  # that of the Mobilise-D recordings
# mobgap's classifier of sides was pickled by this scikit-learn, which has no build for newer Pythons.
_REQUIREMENTS = (f"mobgap=={VERSION}", "scikit-learn==1.6.1; python_version < '3.14'")
_WORKER = Path(__file__).with_name("_mobgap_worker.py")
_STEP_BAND_HZ = (0.6, 3.0)
_OBLIQUE_SETS = ("back_daily",)  # a phone somewhere on the belt: none of its axes points forward


def mobgap_gaits(group: Sequence[Person], levelled: bool = True) -> dict[Person, Gait]:
    """What mobgap finds in each recording. Raises `Unavailable` if it cannot be installed or fails."""
    folder = _cache_folder()
    folder.mkdir(parents=True, exist_ok=True)
    results, waiting = {}, []
    for person in group:
        given = _input(person, levelled)
        results[person] = folder / f"{_digest(given)}.json"
        if not results[person].exists():
            waiting.append(results[person].with_suffix(".npz"))
            np.savez(waiting[-1], allow_pickle=False, **given)
    try:
        if waiting:
            _run("run", _python(folder / "venv"), "-I", _WORKER, *waiting)
    finally:
        for path in waiting:
            path.unlink(missing_ok=True)
    return {person: _read(path, person.trial.t0) for person, path in results.items()}


def mobgap_command(table: Path, height_m: float) -> list[str | Path]:
    """The command that runs mobgap on a CSV file, as `_mobgap_worker.py` describes it. It installs mobgap."""
    return [_python(_cache_folder() / "venv"), "-I", _WORKER, "--csv", table, str(height_m)]


def body_axes(acc: Signal, bouts: Sequence[Span], levelled: bool = True, oblique: bool = False) -> Floats:
    """Up, right and forward in the sensor's frame, as rows: mobgap's x, y and z.

    Up is the mean acceleration in the bouts or, unless `levelled`, the sensor's axis nearest to it. The trunk
    speeds up as it falls, which shows where forward is. That is rounded to the sensor's nearest axis unless
    the sensor is `oblique`, because an uneven gait pulls it aside.
    """
    walking = within(acc.times, bouts)
    up = _unit(acc.values[walking].mean(axis=0))
    band = signal.butter(2, _STEP_BAND_HZ, "bandpass", fs=acc.rate_hz, output="sos")
    sway = signal.sosfiltfilt(band, acc.values, axis=0)
    falling = -signal.sosfiltfilt(band, np.cumsum(sway @ up))
    forward = _square_to(up, falling[walking] @ sway[walking])
    if not levelled:
        up = _nearest_axis(up)
    forward = _square_to(up, forward if oblique else _nearest_axis(forward))
    return np.array([up, np.cross(forward, up), forward])


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)


def _square_to(up: Floats, vector: Floats) -> Floats:
    return _unit(vector - (vector @ up) * up)


def _nearest_axis(vector: Floats) -> Floats:
    return np.sign(vector) * np.eye(3)[np.abs(vector).argmax()]


def _input(person: Person, levelled: bool) -> dict[str, np.ndarray]:
    trial = person.trial.only("lumbar")
    if not np.isclose(trial.rate_hz, RATE_HZ):
        trial = resampled(trial, RATE_HZ)
    oblique = person.folder.name in _OBLIQUE_SETS
    axes = body_axes(trial.signal("lumbar_acc"), truth_of(person).gait.bouts, levelled, oblique)
    acc, gyr = trial.sensors["lumbar_acc"] @ axes.T, np.degrees(trial.sensors["lumbar_gyr"] @ axes.T)
    return {
        "samples": np.hstack([acc, gyr]),
        "rate_hz": np.array(RATE_HZ),
        "height_m": np.array(float(person.facts["height_m"])),
        "sensor_height_m": np.array(float(person.facts["sensor_height_m"])),
        # mobgap has no cohort for our patients. Any of its impaired ones selects the same pipeline.
        "cohort": np.array("HA" if person.facts["cohort"].startswith("healthy") else "MS"),
    }


def _digest(given: dict[str, np.ndarray]) -> str:
    parts = [repr(_REQUIREMENTS).encode(), _WORKER.read_bytes(), *(part.tobytes() for part in given.values())]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _read(path: Path, t0: float) -> Gait:
    result = json.loads(path.read_text(encoding="utf-8"))
    return Gait(
        [t0 + time for time in result["times"]],
        result["sides"],
        [Stride(t0 + start, t0 + end, *figures) for start, end, *figures in result["strides"]],
        [(t0 + start, t0 + end) for start, end in result["bouts"]],
    )


def _cache_folder() -> Path:
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return root / "kinestream-validate" / f"mobgap-{VERSION}"


def _python(venv: Path) -> Path:
    """The environment's interpreter, after installing mobgap there unless that was done before."""
    python = venv / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    receipt, wanted = venv / "installed.txt", "\n".join(_REQUIREMENTS)
    if not (python.exists() and receipt.exists() and receipt.read_text(encoding="utf-8") == wanted):
        print(f"Installing mobgap {VERSION} in {venv}", file=sys.stderr)
        _run("installed", sys.executable, "-m", "venv", "--clear", venv)
        _run("installed", python, "-m", "pip", "install", "--disable-pip-version-check", *_REQUIREMENTS)
        receipt.write_text(wanted, encoding="utf-8")
    return python


def _run(purpose: str, *command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = (done.stderr.strip() or done.stdout.strip()).splitlines() or [f"exit {done.returncode}"]
        raise Unavailable(f"mobgap {VERSION} could not be {purpose}: {lines[-1]}")
