"""Opening one file, or several, as one subject's recording."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from replay.errors import InputError
from replay.opening.file_names import device_in
from replay.opening.finding import find_files, stem
from replay.opening.reading import read_files
from replay.options import ReadOptions
from replay.recording import Recording


class FileTrial(NamedTuple):
    """One of the recordings in a file. Its `name` is "" unless the file has several."""

    name: str
    open: Callable[[], Recording]


def open_recording(
    path: str | Path | Sequence[str | Path], options: ReadOptions | None = None, subject: str | None = None
) -> Recording:
    """Open a file, or several files of one subject, as a recording. The content tells the format.

    Args:
        path: A device's file, a table, a workbook, a folder or a zip; or a list of them. Files with the same
            channels are joined in time order, and what they repeat counts once; others become streams side by
            side, on the clock that they share. Of a file of several trials, the first is read, or the one
            that `options.trial` names.
        options: What the files do not say about themselves: rate, units, where a sensor is worn.
        subject: The subject's name; by default the file's name without its extensions.

    Returns:
        A `Recording` in m/s², rad/s, volts and seconds. Its `notes` tell what was assumed or left out.

    Raises:
        InputError: A file is missing, damaged or ambiguous.

    Example:
        >>> from pathlib import Path
        >>> rows = [f"{i / 100},90,0,0" for i in range(200)]
        >>> _ = Path("p01_wrist.csv").write_text("\\n".join(["time,Gyro X (deg/s),Gyro Y,Gyro Z", *rows]))
        >>> recording = open_recording("p01_wrist.csv", subject="p01")
        >>> recording.channels
        ('wrist_gyr_x', 'wrist_gyr_y', 'wrist_gyr_z')
        >>> recording.sensor("wrist", "gyr").values[0].round(2).tolist()
        [1.57, 0.0, 0.0]
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]
    first, *others = find_trials(paths, options or ReadOptions(), subject)
    recording = first.open()
    if not others:
        return recording
    note = (
        f"this is {first.name}, the first of {1 + len(others)} trials; the setting files.trial picks another"
    )
    return replace(recording, notes=(*recording.notes, note))


def find_trials(
    paths: Sequence[Path],
    options: ReadOptions,
    subject: str | None,
    progress: Callable[[float], None] = lambda share: None,
) -> list[FileTrial]:
    """The recordings in these files of one subject. `progress` is told the share that has been opened."""
    if not paths:
        raise InputError("no file is given")
    files = find_files(paths, options)

    def read(trial: str | None) -> tuple[Recording, list[str]]:
        recording, trials = read_files(paths, files, replace(options, trial=trial), progress)
        return replace(recording, subject=subject or recording.subject or _subject(paths)), trials

    first, trials = read(options.trial)
    if options.trial is not None or len(trials) < 2:
        return [FileTrial("", lambda: first)]
    later = (FileTrial(name, partial(lambda name: read(name)[0], name)) for name in trials[1:])
    return [FileTrial(trials[0], lambda: first), *later]


def _subject(paths: Sequence[Path]) -> str:
    """The words with which all the names begin; else their folder's, if it is a device's; or the first."""
    stems = [stem(path) for path in paths]
    words = zip(*(re.split(r"(?=[\W_])", name) for name in stems), strict=False)
    common = "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, words))
    by_kind = len(paths) > 1 and any(device_in(name) == "" for name in stems)
    return common or (by_kind and paths[0].absolute().parent.name) or stems[0]
