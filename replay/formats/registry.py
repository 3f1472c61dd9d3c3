"""The list of file formats, and the choice of one for a file.

To add a format, write one module in this folder and add one line to `FORMATS`.

**The line** is a `Format`. It says what can be told without importing the module, so that a library is loaded
only when a file may need it. The first format that accepts a file reads it, so `table`, which accepts any
plain file, stays last.

**The module** offers one function, or two. `file` is a `common.input_file.InputFile`.

`read(file, contents) -> None`
    Adds what the file holds to `contents`, a `common.contents.Contents`. Markers go into `contents.markers`,
    and a line on whatever was assumed or left out into `contents.notes`. Samples go in a stream at a time,
    with stamps in seconds, values as the file has them, and a `Column` that names each channel and its unit:

    - samples in memory: `contents.add_samples(columns, t, values)`;
    - samples read a block at a time, for files of days: `contents.add(columns, stamps, blocks)`;
    - arrays in an HDF5 or MATLAB file: `common.arrays.add_arrays`, as in `apdm`;
    - delimited text under a vendor's own header: `table.read(file, contents, read_header)`, with a function
      that returns the `TableHeader`.

    It reads through `file.source`, as the file may be in a zip. Conversion to SI, the check against gravity,
    the regular grid and the joining of several files are done for it. For a damaged file it raises
    `InputError`, and for one that is no recording `NoSamplesError`; the file's name is put in front. (Only
    `stored` returns something: a finished `Recording`, whose chunks must not be put on a grid.)

`recognises(file) -> bool`
    Needed only where the line cannot tell: for a layout of HDF5, a zip, a folder, or text. It looks at
    `file.head`, `file.text_head`, `file.path` or `file.open_arrays()`, and returns False for another format's
    file. It is asked about every file that fits the line, so such a module imports its library inside `read`.

For example, `Format("acme", magic=b"ACME", suffixes=(".acme",))` and this `acme.py`:

    import numpy as np

    from replay.formats.common.columns import name_columns
    from replay.formats.common.contents import Contents
    from replay.formats.common.input_file import InputFile

    def read(file: InputFile, contents: Contents) -> None:
        with file.source.open_bytes() as content:
            rows = np.frombuffer(content.read(), "<f8", offset=4).reshape(-1, 4)
        columns = name_columns(["Gyro X", "Gyro Y", "Gyro Z"], ["deg/s"] * 3, file.sensor, file.options.map)
        contents.add_samples(columns, rows[:, 0], rows[:, 1:])
"""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import Container, InputFile
from replay.recording import Recording


class Format(NamedTuple):
    """A line of the registry. Content chooses the format. Both kinds of suffix are cut from a subject's name.

    A file with one of `suffixes` is never tried as text, so `.csv` and `.txt` belong in `loose_suffixes`.
    """

    module: str  # in replay.formats
    containers: tuple[Container, ...] = ("plain",)
    magic: bytes = b""  # what the content begins with
    suffixes: tuple[str, ...] = ()  # that promise this format
    loose_suffixes: tuple[str, ...] = ()  # that other files have too
    gzip: bool = False  # whether it reads through `replay.text_files`, which unpacks gzip


FORMATS = [
    Format("xdf", magic=b"XDF:", suffixes=(".xdf",), loose_suffixes=(".xdfz",), gzip=True),
    Format("stored", ("hdf5",), suffixes=(".h5",)),
    Format("apdm", ("hdf5",), suffixes=(".h5",)),
    Format("mapped", ("hdf5", "matlab"), suffixes=(".h5", ".hdf5", ".mat"), loose_suffixes=(".hdf",)),
    Format("mobilised", ("hdf5", "matlab"), suffixes=(".mat",)),
    Format("dynamos", ("hdf5", "matlab"), suffixes=(".mat",)),
    Format("axivity", magic=b"MD", suffixes=(".cwa",), gzip=True),
    Format("geneactiv", magic=b"Device Identity", loose_suffixes=(".bin",), gzip=True),
    Format("actigraph", ("archive",), suffixes=(".gt3x",)),
    Format("c3d", suffixes=(".c3d",)),
    Format("edf", suffixes=(".edf", ".bdf")),
    Format("opensense", loose_suffixes=(".sto",), gzip=True),
    Format("nexus", gzip=True),
    Format("actigraph_table", gzip=True),
    Format("geneactiv_table", gzip=True),
    Format("motion_bids", gzip=True),
    Format("annotations", gzip=True),
    Format("table", loose_suffixes=(".csv", ".tsv", ".tab", ".txt", ".dat", ".log"), gzip=True),
]


def accepting(file: InputFile) -> tuple[Format, ModuleType] | None:
    """The first format that accepts the file, with its module."""
    suffix = file.path.suffix.lower()
    for format in FORMATS:
        if file.container not in format.containers or not file.head.startswith(format.magic):
            continue
        if (
            _promises(file)
            and file.container == "plain"
            and not format.magic
            and suffix not in format.suffixes
        ):
            continue
        module = importlib.import_module(f"replay.formats.{format.module}")
        if not hasattr(module, "recognises") or module.recognises(file):
            return format, module
    return None


def find_reader(file: InputFile) -> Callable[[InputFile, Contents], Recording | None]:
    """The `read` of the first format that accepts the file; InputError if none does."""
    if found := accepting(file):
        format, module = found
        if file.gzipped and not format.gzip:
            raise InputError("this format cannot be read inside gzip: unpack it first")
        return module.read
    if file.container == "hdf5":
        raise file.unknown_layout("the HDF5 layout is not APDM's (no /Sensors group)")
    if file.container == "matlab":
        raise file.unknown_layout("the MATLAB file is not laid out as DynAMoS or Mobilise-D data")
    if file.container == "archive":
        raise InputError("it lies too deep within other archives: unpack them first")
    raise InputError(f"its content is not that of an {file.path.suffix} file")


def _promises(file: InputFile) -> bool:
    """Whether its name promises a format."""
    return bool(file.head) and any(file.path.suffix.lower() in format.suffixes for format in FORMATS)
