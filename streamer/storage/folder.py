"""The output folder: what lies where, its manifest, and its lock."""

import contextlib
import hashlib
import json
import re
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from replay.errors import InputError
from replay.store.atomic import PARTIAL, written_whole

FORMAT = 2
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # on Windows


def product_version() -> str:
    return version("kinestream")


def new_client_id() -> str:
    return f"kinestream-{secrets.token_hex(6)}"


def safe_name(name: str) -> str:
    """A name for a file or folder. One that had to be changed gets a hash, so that no two meet."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:48]
    if safe == name and safe and not _RESERVED.fullmatch(safe):
        return safe
    return f"_{safe}.{hashlib.blake2b(name.encode(errors='replace'), digest_size=4).hexdigest()}"


def _stamp(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).strftime("%Y%m%dT%H%M%SZ")


class Folder:
    """Anyone may read a folder. To write, enter it as a context: that takes its lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.events = path / "events.jsonl"
        self.journal = path / "journal.sqlite"
        self.guard = path / ".guard"
        self.reserve = path / ".reserve"
        self.undeletable: set[Path] = set()  # what retention has reported, and tries again in silence
        self._manifest = path / "kinestream.json"
        self._lock = FileLock(path / ".lock", blocking=False)

    @classmethod
    def dated(cls) -> "Folder":
        """A new folder in the working directory, named by the local time."""
        name = datetime.now().strftime("kinestream-%Y-%m-%d-%H%M%S")
        for number in range(1, 1000):
            path = Path(name if number == 1 else f"{name}-{number}")
            try:
                path.mkdir()
                break
            except FileExistsError:
                continue
        return cls(path)

    def __enter__(self) -> "Folder":
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; --out takes a folder")
        if not self._manifest.exists() and self.events.exists() and self.events.stat().st_size:
            raise InputError(
                f"{self.path} holds an events.jsonl but no kinestream.json; choose another --out"
            )
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(f"{self.path} is in use: another kinestream process holds its lock") from None
        for partial in self._files(f"*{PARTIAL}"):
            with contextlib.suppress(OSError):  # on Windows, if a backup or a virus scanner has it open
                partial.unlink()
        return self

    def __exit__(self, *_: object) -> None:
        self.give_up_reserve()
        self._lock.release()

    def give_up_reserve(self) -> None:
        """Free the space that was set aside for the last events, unless another program has the file open."""
        with contextlib.suppress(OSError):
            self.reserve.unlink()

    def manifest(self) -> dict[str, Any]:
        """The format version, the MQTT client id, and in `runs` the versions and settings used."""
        if not self._manifest.is_file():
            raise InputError(f"{self.path} is not an output folder: it has no kinestream.json")
        try:
            manifest = json.loads(self._manifest.read_bytes())
            newer = manifest["format"] > FORMAT
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self._manifest} is damaged ({error})") from None
        if newer:
            raise InputError(
                f"{self.path} has format version {manifest['format']}; it needs a newer Kinestream"
            )
        return manifest

    def note_run(self, settings: Mapping[str, Any], now: float) -> None:
        """Record the settings and product version, if they differ from the last run's, and our format."""
        fresh: dict[str, Any] = {"format": FORMAT, "client_id": new_client_id(), "runs": []}
        manifest = self.manifest() if self._manifest.exists() else fresh
        run = {"product_version": product_version(), "settings": settings}
        changed = not any(run.items() <= last.items() for last in manifest["runs"][-1:])
        if changed:
            manifest["runs"].append({"started": _stamp(now), **run})
        if changed or manifest["format"] < FORMAT:
            manifest["format"] = FORMAT
            with written_whole(self._manifest) as partial:
                partial.write_text(json.dumps(manifest, indent=2) + "\n")

    def recordings(self) -> list[Path]:
        """The stored recordings, by subject and then by age."""
        return sorted((self.path / "recordings").glob("*/*.h5"))

    def recording(self, subject: str, began: float, number: int) -> Path:
        name = safe_name(subject)
        return self.path / "recordings" / name / f"{name}_{_stamp(began)}_{number:06d}.h5"

    def attach(self, subject: str, event_id: str, files: Mapping[str, bytes]) -> None:
        """Save the files that came with an event."""
        for name, content in files.items():
            stem, _, suffix = name.rpartition(".")
            path = (
                self.path / "files" / safe_name(subject) / f"{safe_name(stem)}_{event_id}.{safe_name(suffix)}"
            )
            if not path.exists():
                with written_whole(path) as partial:
                    partial.write_bytes(content)

    def expirable(self) -> list[Path]:
        """What retention may delete."""
        return [path for path in self._files("*") if path.suffix != PARTIAL]

    def _files(self, pattern: str) -> list[Path]:
        ours = [
            *(self.path / "recordings").glob(f"*/*_*Z_*.h5{pattern}"),
            *(self.path / "files").glob(f"*/*_{'?' * 20}.{pattern}"),
        ]
        return [path for path in ours if path.is_file()]
