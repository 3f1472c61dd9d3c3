"""Files that are either whole or absent, whenever the power fails."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

PARTIAL = ".partial"
_NO_FULL_SYNC = (errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL, errno.ENOTTY)  # as on a network share


@contextlib.contextmanager
def written_whole(path: Path, tag: str = "") -> Iterator[Path]:
    """A name to write under, with `tag`; the file takes the place of `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + tag + PARTIAL)
    try:
        yield partial
        _sync(partial, os.O_RDWR)
        partial.replace(path)
        if os.name == "posix":
            _sync(path.parent, os.O_RDONLY)
    finally:
        partial.unlink(missing_ok=True)


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        flush_to_disk(descriptor)
    finally:
        os.close(descriptor)


def flush_to_disk(descriptor: int) -> None:
    """An fsync that outlasts a power cut. On macOS the plain one leaves the data in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in _NO_FULL_SYNC:
                raise
        else:
            return
    os.fsync(descriptor)
