"""The work of `kinestream analyze`: file after file, each to stdout and perhaps into a folder."""

import contextlib
import dataclasses
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from replay.errors import InputError
from replay.items import Chunk
from replay.recording import Recording
from streamer.core.events import Event
from streamer.offline.carry_chain import CarryChain
from streamer.offline.inputs import inputs
from streamer.pipeline import recordings
from streamer.runtime.throttle import Throttle
from streamer.settings.loading import Settings
from streamer.storage.folder import Folder, safe_name
from streamer.views.terminal.progress import progress_bars

log = logging.getLogger(__name__)

_Show = Callable[[list[Event]], None]
_LONG_S = 600.0  # a shorter recording is done before a progress bar could be read


def analyze_files(
    files: Sequence[Path],
    subject: str | None,
    settings: Settings,
    out: Path | None,
    report: Callable[[Path], Path] | None,
    as_json: bool,
) -> bool:
    """Analyse each recording that `inputs` finds. Returns whether all could be analysed.

    `report` makes a report of a folder, and so calls for one even without `out`.
    """
    _ = settings.analyses  # a setting that an analysis refuses is no fault of each file
    folder: Folder | None = None
    names: set[str] = set()
    earlier: set[str] = set()
    chain, done, failed = CarryChain(), 0, 0
    with contextlib.ExitStack() as stack:
        show = stack.enter_context(_output(as_json))
        for each in inputs(files, subject, settings.files):
            paths = each.paths
            try:
                recording = each.open()
                recording = recording if each.trial else _named_apart(recording, names)
                applied = _settings_for(recording, settings)
                recording = _named_apart(each.named(recording), names) if each.trial else recording
                if folder is None and (out or report):
                    folder = stack.enter_context(Folder(out) if out else Folder.dated())
                    earlier = {path.parent.name for path in folder.recordings()}
                if folder and safe_name(recording.subject) in earlier:
                    raise InputError(
                        f"{folder.path} already holds results for {recording.subject}; choose another --out"
                    )
                _analyze(chain.continued(recording, applied), applied, folder, show, chain)
                done += 1
            except BrokenPipeError:
                raise
            except (InputError, OSError) as error:
                failed += 1
                cause = (
                    f"{error.filename or paths[0]}: {error.strerror or error}"
                    if isinstance(error, OSError)
                    else str(error)
                )
                log.error(
                    "%s", cause if any(path.name in cause for path in paths) else f"{paths[0]}: {cause}"
                )
    if folder and done:
        log.info("stored in %s", folder.path)
        if report:
            log.info("report: %s", report(folder.path))
    return not failed


def _settings_for(recording: Recording, settings: Settings) -> Settings:
    """The notes come first: they may say why no analysis has its sensors."""
    for note in recording.notes:
        log.info("%s: %s", recording.subject, note)
    return recordings.settings_for(recording, settings)


def _named_apart(recording: Recording, names: set[str]) -> Recording:
    """Files of one name in different folders are different subjects; a stored one knows whose it is."""
    name, number = recording.subject, 1
    while name in names and recording.settings is None:
        name = f"{recording.subject}-{(number := number + 1)}"
    if name != recording.subject:
        log.warning("there is a subject %s already; this one is %s", recording.subject, name)
    names.add(name)
    return dataclasses.replace(recording, subject=name)


def _analyze(
    recording: Recording, settings: Settings, folder: Folder | None, show: _Show, chain: CarryChain
) -> None:
    steps = recordings.steps(recording, settings, chain.leave)
    if folder:
        from streamer.storage.results import storing

        steps = storing(folder, recording, settings, recordings.cuts(recording, settings), steps)
    throttle = Throttle()
    with progress_bars(recording.end - recording.start >= _LONG_S) as new_bar:
        bar, done = new_bar(recording.subject, sum(stream.samples for stream in recording.streams)), 0
        for item, outcome in steps:
            if isinstance(item, Chunk):
                bar(done := done + len(item.samples))
            if outcome.events:
                show(outcome.events)
            for event in outcome.events:
                throttle.tell(event)
    throttle.flush()


@contextlib.contextmanager
def _output(as_json: bool) -> Iterator[_Show]:
    if as_json or not sys.stdout.isatty():
        out = sys.stdout.buffer

        def write(events: list[Event]) -> None:
            out.write(b"".join(event.to_json() + b"\n" for event in events))
            out.flush()

        yield write
        return
    from rich import get_console

    from streamer.views.terminal.view import EventCounts, has_line, line

    counts, console = EventCounts(), get_console()

    def show(events: list[Event]) -> None:
        for event in events:
            counts.add(event)
        # Afterwards, only the finals are of interest.
        if finals := [line(event) for event in events if event.status == "final" and has_line(event)]:
            console.print(*finals, sep="\n")

    yield show
    if counts:
        console.print("", counts.table(most=1000))
