"""From the files on a command line to recordings: one for each person, device or trial."""

import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from replay.errors import InputError, MissingFlagsError
from replay.opening.finding import of_one_device
from replay.opening.recordings import FileTrial, find_trials
from replay.options import ReadOptions
from replay.recording import Recording
from streamer.views.terminal.progress import NewBar, progress_bars

ProgressBars = Callable[[bool], AbstractContextManager[NewBar]]

_LARGE_BYTES = 20_000_000  # a smaller file is open before a progress bar could be read


class Input(NamedTuple):
    """A recording that is yet to be opened, so that one that fails need not stop the others."""

    paths: Sequence[Path]
    trial: str
    open: Callable[[], Recording]

    def named(self, recording: Recording) -> Recording:
        """The recording under a name of its own. Until then a trial has its person's, for their facts."""
        trial = self.trial.replace("/", "_")
        return replace(recording, subject=f"{recording.subject}_{trial}") if trial else recording


def inputs(files: Sequence[Path], subject: str | None, options: ReadOptions) -> Iterator[Input]:
    """The trials of all these files."""
    for paths in grouped(files, subject):
        yield from trials_in(paths, subject, options, progress_bars)


def grouped(files: Sequence[Path], subject: str | None) -> list[list[Path]]:
    """Each file is another person's, unless they are one device's or said to be one `subject`'s."""
    return [list(files)] if subject else of_one_device(files)


def trials_in(
    paths: Sequence[Path], subject: str | None, options: ReadOptions, bars: ProgressBars
) -> list[Input]:
    """The recordings in one person's files; most have one."""
    large = any(path.is_dir() or (path.is_file() and path.stat().st_size > _LARGE_BYTES) for path in paths)
    try:
        with bars(large) as new_bar:
            trials = find_trials(paths, options, subject, new_bar(f"opening {paths[0].name}", 1.0))
    except InputError as error:
        trials = [FileTrial("", partial(_raise, error))]
    return [Input(paths, trial.name, partial(_opened, trial)) for trial in trials]


def _opened(trial: FileTrial) -> Recording:
    try:
        return trial.open()
    except MissingFlagsError as error:
        quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
        command = f"kinestream {quoted(sys.argv[1:])} {error.flags}"
        raise InputError(f"{error.causes}. Fill in the capitals, and run: {command}") from None


def _raise(error: InputError) -> Recording:
    raise error
