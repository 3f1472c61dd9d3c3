"""One person's files, from opening them to their last event. It is the same work in whichever process."""

import dataclasses
import logging
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Protocol

from replay.errors import InputError
from replay.items import Chunk
from replay.recording import Recording
from streamer.offline.analysing.carry_chain import CarryChain
from streamer.offline.inputs import Input, trials_in
from streamer.pipeline import recordings
from streamer.runtime.throttle import Throttle
from streamer.settings.loading import Settings
from streamer.settings.stored import deciding
from streamer.storage.results import Destination, Steps, storing
from streamer.views.terminal.progress import NewBar

log = logging.getLogger(__name__)

_LONG_S = 600.0  # a shorter recording is done before a progress bar could be read


class SharedByFiles(Protocol):
    """All that one person's files share with the others. `BatchOutputs` says what each method does."""

    def take_name(self, wanted: str, stored: bool, later: Sequence[str]) -> tuple[str, CarryChain]: ...
    def keep_chain(self, subject: str, chain: CarryChain) -> None: ...
    def destination(self, subject: str) -> Destination | None: ...
    def bars(self, wanted: bool) -> AbstractContextManager[NewBar]: ...
    def begin(self, deciding: Mapping[str, Any]) -> None: ...
    def show(self, lines: bytes) -> None: ...
    def finish(self) -> None: ...
    def fail(self, cause: str) -> None: ...


def analyze_person(
    paths: Sequence[Path], subject: str | None, settings: Settings, shared: SharedByFiles
) -> None:
    """Analyse each trial in these files. One that fails does not stop the others."""
    trials = trials_in(paths, subject, settings.files, shared.bars)
    for number, trial in enumerate(trials, 1):
        try:
            _analyze_trial(trial, trials[number:], settings, shared)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            shared.fail(cause_of(error, paths))


def cause_of(error: Exception, paths: Sequence[Path]) -> str:
    """The error in one line, which names the file."""
    cause = str(error)
    if isinstance(error, OSError):
        cause = f"{error.filename or paths[0]}: {error.strerror or error}"
    return cause if any(path.name in cause for path in paths) else f"{paths[0]}: {cause}"


def _analyze_trial(trial: Input, later: Sequence[Input], settings: Settings, shared: SharedByFiles) -> None:
    recording = trial.open()
    if trial.trial:  # it gets its own name only once its person's facts have been looked up
        applied = _settings_for(recording, settings)
        later_names = [each.named(recording).subject for each in later]
        recording, chain = _named_apart(trial.named(recording), later_names, shared)
    else:
        recording, chain = _named_apart(recording, (), shared)
        applied = _settings_for(recording, settings)
    destination = shared.destination(recording.subject)
    recording = chain.continued(recording, applied)
    try:
        steps: Steps = recordings.steps(recording, applied, chain.leave)
        if destination:
            shared.begin(deciding(applied))
            steps = storing(destination, recording, applied, recordings.cuts(recording, applied), steps)
        _show(recording, steps, shared)
    finally:
        shared.keep_chain(recording.subject, chain)
    shared.finish()


def _settings_for(recording: Recording, settings: Settings) -> Settings:
    """The notes come first: they may say why no analysis has its sensors."""
    for note in recording.notes:
        log.info("%s: %s", recording.subject, note)
    return recordings.settings_for(recording, settings)


def _named_apart(
    recording: Recording, later: Sequence[str], shared: SharedByFiles
) -> tuple[Recording, CarryChain]:
    name, chain = shared.take_name(recording.subject, recording.settings is not None, later)
    if name != recording.subject:
        log.warning("there is a subject %s already; this one is %s", recording.subject, name)
    return dataclasses.replace(recording, subject=name), chain


def _show(recording: Recording, steps: Steps, shared: SharedByFiles) -> None:
    throttle = Throttle()
    with shared.bars(recording.end - recording.start >= _LONG_S) as new_bar:
        bar, done = new_bar(recording.subject, sum(stream.samples for stream in recording.streams)), 0
        for item, outcome in steps:
            if isinstance(item, Chunk):
                bar(done := done + len(item.samples))
            if outcome.events:
                shared.show(b"".join(event.to_json() + b"\n" for event in outcome.events))
            for event in outcome.events:
                throttle.tell(event)
    throttle.flush()
