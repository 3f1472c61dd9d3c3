"""The terminal's side of `kinestream replay`: opening the files, progress, and Ctrl-C."""

import asyncio
import dataclasses
import logging
from collections.abc import Sequence
from pathlib import Path

from replay.errors import InputError
from replay.recording import Recording
from replay.timing.faults import Faults
from streamer.offline.inputs import inputs
from streamer.offline.player import play
from streamer.pipeline.recordings import clock_readings, with_corrected_clocks
from streamer.runtime.event_loop import on_stop_signals, run_loop
from streamer.settings.loading import Settings
from streamer.settings.stored import on_top_of
from streamer.views.terminal.progress import progress_bars

log = logging.getLogger(__name__)


def open_all(files: Sequence[Path], subject: str | None, settings: Settings) -> list[Recording]:
    """The recordings that `inputs` finds."""
    recordings = [_on_one_clock(each.named(each.open())) for each in inputs(files, subject, settings.files)]
    subjects = [recording.subject for recording in recordings]
    for recording in recordings:
        settings.limits.check_name("subject", recording.subject)
        if subjects.count(recording.subject) > 1:
            raise InputError(f"two files would both play as {recording.subject!r}; replay them one by one")
        for note in recording.notes:
            log.warning("%s", note)
    return recordings


def _on_one_clock(recording: Recording) -> Recording:
    """A replay's arrival times say nothing about the sensors, so it sends what the stored ones have shown."""
    if recording.settings is None:
        return recording
    stored = on_top_of(recording.settings)
    clocks = clock_readings(recording, stored).values()
    if doubt_s := max((clock.doubt_s or 0.0 for clock in clocks), default=0.0):
        note = (
            f"{recording.subject}: the sensors' clocks may disagree by {doubt_s:.2f} s. A receiver cannot "
            "see that in a replay, and will mark no figure; `kinestream analyze` does"
        )
        recording = dataclasses.replace(recording, notes=(*recording.notes, note))
    corrected = any(clock.corrected and clock.timing in ("stamps", "arrival") for clock in clocks)
    return with_corrected_clocks(recording, stored) if corrected else recording


def play_all(
    recordings: Sequence[Recording], url: str, settings: Settings, speed: float, loop: bool, faults: Faults
) -> None:
    """Play the recordings side by side until they end or the user stops them."""

    async def play_one(recording: Recording) -> None:
        length = recording.end - recording.start
        bar = new_bar(recording.subject, max(length, 1e-3))
        await play(recording, url, settings, speed, loop=loop, faults=faults, progress=bar)
        log.info("sent %s: %.1f s", recording.subject, length)

    async def play_together() -> None:
        playing = asyncio.gather(*map(play_one, recordings), return_exceptions=True)
        try:
            with on_stop_signals(playing.cancel):
                failures = [result for result in await playing if result]
        except asyncio.CancelledError:
            log.info("stopped")
        else:
            if failures:
                raise failures[0]

    with progress_bars() as new_bar:
        run_loop(play_together())
