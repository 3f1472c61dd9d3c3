"""OpenSim's storage files (.sto, .mot) whose cells are quaternions or vectors. Neither can be analysed."""

import re

from replay.errors import NoSamplesError
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile

_DATA_TYPE = re.compile(rb"(?im)^(?:\xef\xbb\xbf)?DataType *= *(Quaternion|Vec3)\b")
_REMEDY = (
    "give the sensors' own export instead (from Xsens MT Manager or APDM), with accelerometer and gyroscope"
)


def recognises(file: InputFile) -> bool:
    """Whether the header names such cells. A storage file of plain numbers is a table like any other."""
    return bool(_DATA_TYPE.search(file.head))


def read(file: InputFile, contents: Contents) -> None:
    """Refuse the file, and say what to export."""
    found = _DATA_TYPE.search(file.head)
    if found and found[1].lower() == b"vec3":
        raise NoSamplesError(
            "this OpenSim file holds vectors, and says neither what they measure, nor their unit, nor "
            f"whether gravity is in them: {_REMEDY}"
        )
    raise NoSamplesError(f"this OpenSense file holds orientations only: {_REMEDY}")
