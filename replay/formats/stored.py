"""Recordings that the processor stored. `replay.store` reads and writes them."""

from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.recording import Recording
from replay.store.reading import open_stored


def recognises(file: InputFile) -> bool:
    """Whether the processor wrote this file."""
    with file.open_arrays() as root:
        return "kinestream_format" in root.attrs


def read(file: InputFile, contents: Contents) -> Recording:
    """The finished recording. Its chunks stay as they came, so that analysing it repeats the live run."""
    if file.among_others:
        raise InputError("a recording that Kinestream stored cannot be joined with other files")
    if not file.source.on_disk:
        raise InputError("a recording that Kinestream stored cannot be read inside a zip: unpack it first")
    return open_stored(file.path)
