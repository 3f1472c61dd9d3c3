"""Reading one recording's files, each by its format, and putting them together."""

import shlex
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from algorithms.sensors.channels import AXES, LOCATIONS, split_channel
from algorithms.sensors.labels import canonical_location, parse_label
from replay.errors import InputError, MissingFlagsError, NoSamplesError
from replay.formats.common.contents import Contents
from replay.formats.common.gridding import GridStream, Runs
from replay.formats.common.input_file import InputFile
from replay.formats.registry import find_reader
from replay.items import Marker
from replay.opening.finding import named_in_errors
from replay.opening.joining import assemble, join
from replay.opening.splicing import Part
from replay.opening.units.conversion import to_si
from replay.options import ReadOptions
from replay.recording import Recording

_LISTED = 8


def read_files(
    paths: Sequence[Path], files: Sequence[InputFile], options: ReadOptions, progress: Callable[[float], None]
) -> tuple[Recording, list[str]]:
    """The recording, with no subject unless a file names one, and the names of its files' trials.

    `paths` are what the user gave, and `files` what was found there.
    """
    read: dict[InputFile, Contents] = {}
    passed_over: dict[InputFile, NoSamplesError] = {}
    first_counts: list[float] = []
    for number, file in enumerate(files):
        contents = Contents(options, first_counts=first_counts)
        contents.progress = partial(lambda done, share: progress((done + share) / len(files)), number)
        try:
            if finished := _read(file, contents):
                return finished, []
            read[file] = contents
        except NoSamplesError as error:
            if not file.found:
                raise
            passed_over[file] = error
        contents.progress(1.0)
    if not any(contents.streams for contents in read.values()):
        if not passed_over:
            raise InputError("these files have markers but no samples")
        reasons = "; ".join(_short(str(error), paths) for error in list(passed_over.values())[:3])
        raise InputError(f"{paths[0]}: there is no recording in it ({reasons})")
    streams = to_si(list(read.values()))
    _refuse_needs(read)
    notes = _notes(read, paths)
    if passed_over:
        names = [_short(str(file.path), paths) for file in passed_over]
        names[_LISTED:] = [f"and {len(names) - _LISTED} more"] * (len(names) > _LISTED)
        notes.append(f"no motion sensor or EMG is found in these, so they are left out: {', '.join(names)}")
    parts = [
        Part(number, _short(str(file.path), paths), stream)
        for number, file in enumerate(read)
        for stream in streams[number]
    ]
    trials = next((contents.trials for contents in read.values() if contents.trials), [])
    return assemble("", join(parts, notes), _markers(list(read.values())), notes), trials


def _read(file: InputFile, contents: Contents) -> Recording | None:
    with named_in_errors(file.path):
        finished = find_reader(file)(file, contents)
        if not (finished or contents.streams or (contents.markers and file.among_others)):
            raise NoSamplesError("; ".join(["it has no samples to read", *contents.notes]))
    # Units are settled later, from values that are read then.
    contents.streams = [
        each._replace(stream=each.stream._replace(runs=partial(_runs_of, file.path, each.stream)))
        for each in contents.streams
    ]
    return finished


def _runs_of(path: Path, stream: GridStream) -> Runs:
    with named_in_errors(path):
        yield from stream.runs()


def _short(text: str, paths: Sequence[Path]) -> str:
    """A text that begins with a file's path, with that cut down to what the user did not give."""
    for path in paths:
        if text.startswith(str(path)):
            rest = text.removeprefix(str(path))
            if rest[:1] in ("/", "\\"):
                return rest[1:]
            if rest[:1] in ("", ":"):
                namesakes = sum(other.name == path.name for other in set(paths))
                return str(Path(*path.parts[-2:]) if namesakes > 1 else path.name) + rest
    return text


def _refuse_needs(read: dict[InputFile, Contents]) -> None:
    """Refuse the recording if the files leave anything open, and name all of it at once."""
    causes: dict[str, str] = {}
    for file, contents in read.items():
        prefix = f"{file.path}: "
        for need in contents.needs:
            if need.flag not in causes:
                causes[need.flag], prefix = prefix + need.cause, ""
    if not causes:
        return
    columns = (column for contents in read.values() for each in contents.streams for column in each.columns)
    channels = [split_channel(column.channel) for column in columns]
    places = dict.fromkeys(channel.location for channel in channels if channel.kind in AXES)
    if places and not any(place in LOCATIONS for place in places):
        flags = " ".join(f"--map {shlex.quote(f'{place}=LOCATION')}" for place in list(places)[:_LISTED])
        causes[flags] = "nothing says where it is worn, such as wrist, lumbar or left_shank"
    raise MissingFlagsError("; ".join(causes.values()), list(causes))


def _notes(read: dict[InputFile, Contents], paths: Sequence[Path]) -> list[str]:
    """Each note once, with the first file that it is about."""
    about: dict[str, list[InputFile]] = {}
    for file, contents in read.items():
        for note in dict.fromkeys([*contents.notes, *_note_of_place(file, contents)]):
            about.setdefault(note, []).append(file)
    if len(read) == 1:
        return list(about)
    return [
        f"{_short(str(first.path), paths)}{f' and {len(others)} more' if others else ''}: {note}"
        for note, (first, *others) in about.items()
    ]


def _note_of_place(file: InputFile, contents: Contents) -> list[str]:
    place = canonical_location(file.sensor, contents.options.map)
    columns = (column for each in contents.streams for column in each.columns)
    relied_on = any(
        split_channel(column.channel).location == place
        and canonical_location(parse_label(column.label).sensor) != place
        for column in columns
    )
    if not (file.sensor_guessed_from and relied_on):
        return []
    return [f"{place} is from the name {file.sensor_guessed_from!r}; --map {place}=LOCATION changes that"]


def _markers(files: Sequence[Contents]) -> list[Marker]:
    """All markers, but those that an earlier file has too."""

    def moment(marker: Marker) -> tuple[str, str, float]:
        return marker.label, marker.source, round(marker.t or 0.0, 3)

    markers: list[Marker] = []
    marked: set[tuple[str, str, float]] = set()
    for contents in files:
        markers += [marker for marker in contents.markers if moment(marker) not in marked]
        marked.update(map(moment, contents.markers))
    return markers
