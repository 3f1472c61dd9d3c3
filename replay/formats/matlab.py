"""MATLAB files before version 7.3, which are loaded whole. Later ones are HDF5."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io.matlab import MatReadError, loadmat

from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.dynamos import find_trials, read_trials
from replay.formats.mapped import read_mapped, unknown_layout


def read_matlab(path: Path, sensor: str, contents: Contents) -> None:
    """Add what the file holds. The field `gyro` of a struct `imu` is named "imu/gyro"."""
    try:
        arrays = dict(_arrays(loadmat(path, appendmat=False, simplify_cells=True), ""))
    except (MatReadError, OSError, ValueError, TypeError, IndexError, zlib.error) as error:
        raise InputError(f"the MATLAB file is damaged or cut short ({error})") from None
    shapes = {name: array.shape for name, array in arrays.items()}
    if contents.options.datasets:
        read_mapped(arrays, lambda: nullcontext(arrays), contents)
    elif trials := find_trials(shapes):
        read_trials(arrays, trials, sensor, contents)
    else:
        raise unknown_layout("the MATLAB file is not laid out as DynAMoS data", shapes)


def _arrays(struct: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}/")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1:
            yield prefix + name, value
