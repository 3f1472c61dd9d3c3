"""HDF5 files: telling APDM's layouts, MATLAB's and the processor's own from any other."""

from pathlib import Path
from typing import Any

import h5py

from replay.errors import InputError
from replay.formats.apdm import is_apdm, read_apdm
from replay.formats.common.contents import Contents
from replay.formats.dynamos import find_trials, read_trials
from replay.formats.mapped import read_mapped, unknown_layout


def is_stored(path: Path) -> bool:
    """Whether the processor wrote this file."""
    with _open(path) as file:
        return "kinestream_format" in file.attrs


def read_hdf5(path: Path, sensor: str, contents: Contents) -> None:
    """Add what the file holds."""

    def opener() -> Any:
        return _open(path)

    with opener() as file:
        if is_apdm(file):
            return read_apdm(file, opener, contents)
        if contents.options.datasets:
            return read_mapped(file, opener, contents)
        shapes = {}

        def note(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset) and item.shape:
                shapes[name] = item.shape

        file.visititems(note)
        if "data" in file and "MATLAB_class" in file["data"].attrs and (trials := find_trials(shapes)):
            return read_trials(file, trials, sensor, contents)
        if "Measures" in file or "File_Format_Version" in file.attrs:
            what = (
                "Mobility Lab's results, not samples" if "Measures" in file else "an APDM file of version 1"
            )
            raise unknown_layout(f"this is {what}", shapes)
        raise unknown_layout("the HDF5 layout is not APDM's (no /Sensors group)", shapes)


def _open(path: Path) -> Any:
    try:
        return h5py.File(path, "r", locking=False)  # read-only media and network shares cannot lock
    except OSError as error:
        raise InputError(f"the HDF5 file is damaged or cut short ({error})") from None
