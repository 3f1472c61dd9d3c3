"""From the journal to `.h5` recordings, and their retention."""

import contextlib
import json
import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path

from replay.items import Chunk
from replay.store.writing import store_recording
from streamer.settings.storage import StorageSettings
from streamer.storage.folder import Folder
from streamer.storage.journal import Journal, OpenedRecording

log = logging.getLogger(__name__)


def write_recording(
    folder: Folder, journal: Journal, opened: OpenedRecording, carry: str, spans: str, seqs: list[int]
) -> None:
    """Write a sealed recording, unless it is there already or has no samples."""
    path = folder.recording(opened.subject, opened.began, opened.id)
    if path.exists() or not any(isinstance(item, Chunk) for item in journal.items(seqs)):
        return
    settings = json.loads(opened.settings)
    with store_recording(path, opened.subject, settings, json.loads(carry), opened.product_version) as writer:
        writer.spans = json.loads(spans)
        for item in journal.items(seqs):
            writer.add(item)


def apply_retention(folder: Folder, settings: StorageSettings) -> None:
    """Delete the oldest recordings and attached files that are past the age or the size asked for.

    One that cannot be deleted, as on Windows while a program has it open, is reported once and tried again
    each time. No newer file goes in its place.
    """
    if settings.keep_days is None and settings.keep_gb is None:
        return
    files = sorted(_with_status(folder.expirable()), key=lambda file: file[0].st_mtime)
    reported, folder.undeletable = folder.undeletable, set()
    excess = sum(stat.st_size for stat, _ in files) - (settings.keep_gb or float("inf")) * 1e9
    oldest = time.time() - (settings.keep_days or float("inf")) * 86_400
    for stat, path in files:
        if stat.st_mtime >= oldest and excess <= 0:
            break
        excess -= stat.st_size
        setting = "keep_days" if stat.st_mtime < oldest else "keep_gb"
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            folder.undeletable.add(path)
            if path not in reported:
                text = "cannot delete %s, as storage.%s asks (%s); it will be tried again"
                log.warning(text, path, setting, error.strerror)
        else:
            log.info("deleted %s, as storage.%s asks", path, setting)


def _with_status(paths: list[Path]) -> Iterator[tuple[os.stat_result, Path]]:
    for path in paths:
        with contextlib.suppress(FileNotFoundError):  # the user has just moved it
            yield path.stat(), path
