"""Recordings: reading them, pacing them as streams, and simulating them.

Only the names in `__all__` are public. They load on first use, so that a gateway that never opens a file
does not pay for h5py or scipy.

`opening` reads files through `formats`, and `export` writes them. `store` has the processor's own recordings,
`timing` a file's clock and the pace of a replay, and `lsl` the meaning of an LSL stream's header.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from replay.errors import InputError as InputError
    from replay.export import write_recording as write_recording
    from replay.items import Chunk as Chunk
    from replay.items import Marker as Marker
    from replay.opening import open_recording as open_recording
    from replay.options import ReadOptions as ReadOptions
    from replay.recording import Recording as Recording
    from replay.simulator import simulate as simulate

_MODULES = {
    "Chunk": "items",
    "InputError": "errors",
    "Marker": "items",
    "ReadOptions": "options",
    "Recording": "recording",
    "open_recording": "opening",
    "simulate": "simulator",
    "write_recording": "export",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'replay' has no attribute {name!r}")
    return getattr(importlib.import_module(f"replay.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
