"""From the journal to `.h5` recordings, and their retention."""

import contextlib
import functools
import json
import logging
import os
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from replay.items import Chunk
from replay.store.atomic import written_whole
from replay.store.writing import draft_recording
from streamer.settings.storage import StorageSettings
from streamer.storage.folder import Folder
from streamer.storage.journal import Journal, OpenedRecording

log = logging.getLogger(__name__)

Delegate: TypeAlias = Callable[[Callable[[], object]], bool]
"""Calls a function in another process, and says whether that has succeeded."""


def write_recording(
    folder: Folder,
    journal: Journal,
    opened: OpenedRecording,
    carry: str,
    spans: str,
    seqs: list[int],
    delegate: Delegate,
) -> None:
    """Write a sealed recording, unless it is there already or has no samples.

    Another process may write the draft, but only this one, which has the folder's lock, puts it in place.
    That process may outlive us for a moment, so no two drafts have the same name.
    """
    path = folder.recording(opened.subject, opened.began, opened.id)
    if path.exists() or not any(isinstance(item, Chunk) for item in journal.items(seqs)):
        return
    with written_whole(path, f".{secrets.token_hex(4)}") as draft:
        what = draft, opened, carry, spans, seqs
        if not delegate(functools.partial(_draft_from_file, folder.journal, *what)):
            _draft(journal, *what)


def _draft_from_file(journal: Path, *what: Any) -> None:
    with contextlib.closing(Journal(journal, read_only=True)) as reader:
        _draft(reader, *what)


def _draft(
    journal: Journal, path: Path, opened: OpenedRecording, carry: str, spans: str, seqs: list[int]
) -> None:
    settings = json.loads(opened.settings)
    with draft_recording(path, opened.subject, settings, json.loads(carry), opened.product_version) as writer:
        writer.spans = json.loads(spans)
        for _, item in zip(seqs, journal.items(seqs), strict=True):  # it must be whole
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
