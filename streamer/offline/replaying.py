"""The terminal's side of `kinestream replay`: opening the files, progress, and Ctrl-C."""

import asyncio
import contextlib
import logging
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from replay import open_recording
from replay.errors import InputError
from replay.recording import Recording
from replay.timing.faults import Faults
from streamer.offline.player import play
from streamer.presentation.words import printable
from streamer.settings.loading import Settings

log = logging.getLogger(__name__)


def open_all(files: Sequence[Path], subject: str | None, settings: Settings) -> list[Recording]:
    """A recording for each file, or one of all files if they are said to be one subject's."""
    groups = [[file] for file in files] if subject is None else [list(files)]
    recordings = [open_recording(group, settings.files, subject) for group in groups]
    subjects = [recording.subject for recording in recordings]
    for recording in recordings:
        settings.limits.check_name("subject", recording.subject)
        if subjects.count(recording.subject) > 1:
            raise InputError(f"two files would both play as {recording.subject!r}; replay them one by one")
        for note in recording.notes:
            log.warning("%s", note)
    return recordings


def play_all(
    recordings: Sequence[Recording], url: str, settings: Settings, speed: float, loop: bool, faults: Faults
) -> None:
    """Play the recordings side by side until they end or the user stops them."""

    async def play_one(recording: Recording, bars: Any) -> None:
        await play(recording, url, settings, speed, loop=loop, faults=faults, progress=_bar(bars, recording))
        log.info("sent %s: %.1f s", recording.subject, recording.end - recording.start)

    async def play_together(bars: Any) -> None:
        playing = asyncio.gather(*(play_one(each, bars) for each in recordings), return_exceptions=True)
        events = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: events.call_soon_threadsafe(playing.cancel))
        try:
            failures = [result for result in await playing if result]
        except asyncio.CancelledError:
            log.info("stopped")
        else:
            if failures:
                raise failures[0]
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    with _bars() as bars, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(play_together(bars))


@contextlib.contextmanager
def _bars() -> Iterator[Any]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:])
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        yield bars


def _bar(bars: Any, recording: Recording) -> Callable[[float], None] | None:
    if bars is None:
        return None
    length = max(recording.end - recording.start, 1e-3)
    task = bars.add_task(printable(recording.subject), total=length)
    return lambda sent_s: bars.update(task, completed=sent_s if sent_s <= length else sent_s % length)
