"""Where a file's bytes come from: the disk, or a member of a zip or a workbook."""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TextIO

from replay.errors import InputError
from replay.text_files import as_text, unpacked

MOST_BYTES_IN_MEMORY = 256 << 20


@dataclass(frozen=True)
class FileSource:
    """A file. A member's `path` is its archive's with its own name added: it is for messages and names only.

    `beside` gives the file at that path from the same folder, if there is one.
    """

    path: Path
    open_raw: Callable[[], AbstractContextManager[IO[bytes]]]
    beside: Callable[[str], "FileSource | None"]
    on_disk: bool = False

    @classmethod
    def of(cls, path: Path) -> "FileSource":
        """The file at this path."""

        def beside(name: str) -> FileSource | None:
            return cls.of(path.parent / name) if (path.parent / name).is_file() else None

        return cls(path, lambda: path.open("rb"), beside, on_disk=True)

    @contextmanager
    def open_bytes(self) -> Iterator[IO[bytes]]:
        """The content, to be read from its start on; unpacked if it is gzip."""
        with self.open_raw() as raw, unpacked(raw, self.path) as file:
            yield file

    @contextmanager
    def open_text(self) -> Iterator[TextIO]:
        """The content as text, as `replay.text_files.open_text` gives it."""
        with self.open_bytes() as file, as_text(file) as text:
            yield text

    @contextmanager
    def open_seekable(self) -> Iterator[IO[bytes]]:
        """The content, for a reader that jumps about in it. A member is held in memory meanwhile."""
        with self.open_raw() as raw:
            if self.on_disk:
                yield raw
                return
            content = raw.read(MOST_BYTES_IN_MEMORY + 1)
        if len(content) > MOST_BYTES_IN_MEMORY:
            raise InputError(
                f"in an archive this format is read up to {MOST_BYTES_IN_MEMORY >> 20} MB: unpack it first"
            )
        yield io.BytesIO(content)
