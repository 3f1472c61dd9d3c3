"""CSV and TSV files.

A first pass over the text finds the markers and which rows each sensor fills, and sets the stamps aside in a
temporary file for the clock to be fitted. It is repeated if later rows show that it misdated earlier ones.
The text is parsed once: other passes, and playing the recording, get the numbers from `ParsedRows`.
"""

import re
import shlex
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from algorithms.sensors.units import is_unit
from replay.errors import InputError, Need, NoSamplesError
from replay.formats.common.columns import ANALYSED, group_columns
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.table.cells import number
from replay.formats.table.counter import Counter, survey
from replay.formats.table.guessing import guess_header
from replay.formats.table.header import TableHeader
from replay.formats.table.parsed import ParsedRows
from replay.formats.table.row_clock import RowClock
from replay.formats.table.rows import Rows
from replay.items import Marker
from replay.options import ReadOptions
from replay.timing.grid import Grid
from replay.timing.stamps import Block, StoppedClockError

HeaderReader = Callable[[InputFile, str, ReadOptions], TableHeader]  # with the arguments of `guess_header`
Flags = NDArray[np.bool_]
_MOST_MARKERS = 100_000
_MOST_SENSORS = 32
_LONGEST_INTERLEAVED_RUN = 50  # rows that a sensor fills before another's follow
_UNTIMED = "no column gives the time: add --rate HZ, or name one with --set files.time=COLUMN"
_IF_SUMMER_TIME_ENDED = (
    "if summer time ended there, add --set files.timezone=ZONE and --set day.timezone=ZONE, as in Europe/Rome"
)


@dataclass
class _SensorRows:
    """A sensor's columns, and a count of the rows that it fills.

    `time` says which of the time columns has its stamps. `runs` counts its unbroken runs of rows: many short
    ones show that its rows are interleaved with other sensors'.
    """

    columns: list[int]
    time: int
    filled: int = 0
    runs: int = 0
    checksum: int = 0  # of the stamps of those rows

    @property
    def interleaved(self) -> bool:
        return self.runs >= 5 and self.filled <= _LONGEST_INTERLEAVED_RUN * self.runs


class _MarkerCell(NamedTuple):
    label: str
    row: int  # among the rows that have samples
    stamp: float


def read(file: InputFile, contents: Contents, read_header: HeaderReader = guess_header) -> None:
    """Add the table's streams and markers. A vendor's format passes the reader of its own header."""
    try:
        _read(file, contents, read_header)
    except StoppedClockError as error:  # a spreadsheet rounds stamps to minutes, or to 1.7E+12
        contents.options = replace(contents.options, time="none")
        contents.streams, contents.markers, contents.needs = [], [], []
        contents.notes = [f"{error}, so the rows are timed by their rate"]
        _read(file, contents, read_header, f"{error}: add --rate HZ to go by the rows")


def _read(file: InputFile, contents: Contents, read_header: HeaderReader, untimed: str = _UNTIMED) -> None:
    header = read_header(file, file.sensor, contents.options)
    if file.found and not any(split_channel(column.channel).kind in ANALYSED for column in header.columns):
        raise NoSamplesError("no column is a motion sensor's or an EMG")
    contents.notes += header.notes
    parsed = ParsedRows(file.source, header)
    names: Sequence[str | None] = _sensors_by_row(parsed, header)
    for name in names or [None]:
        if name is not None:
            header = read_header(file, name, contents.options)
        timed = _choose_times(header, contents, untimed)
        parsed = parsed.under(timed)
        _add_table(parsed, _with_counter_surveyed(parsed, timed, name, contents), name, contents)


def _add_table(parsed: ParsedRows, header: TableHeader, only: str | None, contents: Contents) -> None:
    noted = len(contents.notes)
    with SpooledTemporaryFile(max_size=4_000_000) as spool:
        table = _TableReader(parsed, header, only, contents, spool)
        if not (corrected := table.scan()):
            table.add_streams()
            return
    del contents.notes[noted:]
    _add_table(parsed.under(corrected), corrected, only, contents)


def _with_counter_surveyed(
    parsed: ParsedRows, header: TableHeader, only: str | None, contents: Contents
) -> TableHeader:
    """A counter that is to time the rows is gone through first. Beside times, it only tells of losses."""
    rule = header.counter
    if rule is None or header.rates_hz or header.having("time", "clock"):
        return replace(header, counter=rule if rule and rule.of_packets and not header.rates_hz else None)
    rows = _rows_of(parsed, header, only)
    found = survey(rule, (block.values[:, rule.column] for block in rows))
    if found is None:
        contents.notes.append(
            f"{header.columns[rule.column].label!r} does not count samples, and does not time them"
        )
    elif found.of_packets and not contents.options.rate_hz:  # a title gives the rate of the device's packets
        found = found._replace(step=1.0)
    return replace(header, counter=found)


def _rows_of(parsed: ParsedRows, header: TableHeader, only: str | None) -> Iterator[Rows]:
    """The blocks that are not empty, with only this sensor's rows if one is named."""
    for rows in parsed:
        if only is not None:
            rows = rows.where(np.array(rows.texts[header.having("sensor")[0]]) == only)
        if len(rows.values):
            yield rows


def _sensors_by_row(parsed: ParsedRows, header: TableHeader) -> list[str]:
    """The sensors of a table in which a column says whose row each is."""
    names: dict[str, None] = {}
    for column in header.having("sensor")[:1]:
        for rows in parsed:
            names |= dict.fromkeys(filter(None, rows.texts[column]))
            if len(names) > _MOST_SENSORS:
                raise InputError(
                    f"column {header.columns[column].label!r} names over {_MOST_SENSORS} sensors"
                )
    return list(names)


def _choose_times(header: TableHeader, contents: Contents, untimed: str) -> TableHeader:
    """Keep one of time columns that stand side by side, and none that has no values to time."""
    roles, values = list(header.roles), header.having("value")
    times = header.having("time", "clock")
    adjacent: dict[int, list[int]] = {}
    for i in times:
        following = [value for value in values if value > i]
        adjacent.setdefault(following[0] if following else min(adjacent, default=0), []).append(i)
    for group in adjacent.values():
        best = max(group, key=lambda i: (roles[i] == "time" and is_unit("time", header.columns[i].unit), -i))
        for i in set(group) - {best}:
            roles[i] = "text"
    options = contents.options
    if not times and options.time and options.time.lower() != "none" and not header.counter:
        raise InputError(f"there is no column {options.time!r} with times in it")
    if not (times or options.rate_hz or header.rates_hz):
        if header.rate_hz:
            contents.notes.append(
                f"the rate of {header.rate_hz:g} Hz is from the header; --rate changes that"
            )
        else:
            contents.needs.append(Need(untimed, "--rate HZ"))
    if not values:
        raise NoSamplesError("there is no column of samples")
    if unread := [header.columns[i].label for i, role in enumerate(roles) if role == "text"]:
        contents.notes.append(f"columns of text, and spare times, are left out: {', '.join(unread)}")
    day_first, timezone = options.day_first or header.day_first, options.timezone or header.timezone
    return replace(header, roles=tuple(roles), day_first=day_first, timezone=timezone)


class _TableReader:
    """Turns a table, or only the rows of the sensor named `only`, into streams and markers."""

    def __init__(
        self, parsed: ParsedRows, header: TableHeader, only: str | None, contents: Contents, spool: IO[bytes]
    ) -> None:
        self._parsed, self._header, self._only = parsed, header, only
        self._contents, self._notes, self._spool = contents, contents.notes, spool
        self._clock = RowClock(header, contents)
        values = header.having("value")
        self._sensors = []
        for members in group_columns([header.columns[i] for i in values]).values():
            columns = [values[member] for member in members]
            self._sensors.append(_SensorRows(columns, self._clock.clock_of(columns[0])))
        self._marker_cells: list[_MarkerCell] = []
        self._last_text: dict[int, str] = {}
        self._blocks: list[int] = []  # the rows in each block of the spool
        self._hour_remedy = ""
        self._scanned: Counter | None = None  # the counter, after the first pass

    def scan(self) -> TableHeader | None:
        """The first pass: spool the stamps, count each sensor's rows, and find the markers.

        The result is the header to start again with, if this one misdates rows.
        """
        counter = self._scanned = self._counter()
        for stamps, filled, _ in self._samples(counter, find_markers=True):
            unstamped = ~np.isfinite(stamps[0, [sensor.time for sensor in self._sensors]])
            if not self._blocks and (filled[0] & unstamped).any():
                self._notes.append("samples before the first time stamp are left out")
            self._spool.write(stamps.tobytes() + filled.tobytes())
            self._blocks.append(len(stamps))
            for sensor, own_rows in zip(self._sensors, filled.T, strict=True):
                sensor.filled += int(own_rows.sum())
                sensor.runs += int((own_rows[:-1] & ~own_rows[1:]).sum())
                sensor.checksum = zlib.crc32(stamps[own_rows, sensor.time].tobytes(), sensor.checksum)
        reader = self._parsed.reader
        self._notes += reader.notes
        if counter and counter.restarts and not self._header.having("time", "clock"):
            self._notes.append(
                f"the counter starts anew {counter.restarts} times; the rows are taken to run on"
            )
        self._hour_remedy = _IF_SUMMER_TIME_ENDED if reader.assumed_utc else ""
        return reader.corrected_header

    def add_streams(self) -> None:
        """A stream for each set of sensors that share their stamps."""
        groups: dict[int, list[int]] = {}
        empty = []
        steady = [sensor for sensor in self._sensors if sensor.filled and not sensor.interleaved]
        for at, sensor in enumerate(self._sensors):
            label = self._header.columns[sensor.columns[0]].label
            if sensor.filled:
                peers = [] if sensor.interleaved else [peer for peer in steady if peer.time == sensor.time]
                groups.setdefault((peers or [sensor])[0].checksum, []).append(at)
            elif not re.fullmatch(r"column\d+", label):
                empty.append(repr(label))
        if empty:
            self._notes.append(f"{', '.join(empty)} {'hold' if empty[1:] else 'holds'} no numbers")
        grids = [grid for group in groups.values() if (grid := self._add_stream(group))]
        rate_hz = self._contents.options.rate_hz
        if rate_hz and all(abs(grid.rate_hz / rate_hz - 1) > 0.01 for grid in grids):
            self._notes.append("--rate is not applied: the file has times, unless --set files.time=none")
        counter, added = self._scanned, self._contents.streams[len(self._contents.streams) - len(grids) :]
        if counter and counter.lost > 0 and not any(each.info.gaps for each in added):
            label = self._header.columns[counter.rule.column].label
            self._notes.append(
                f"{label!r} skips {counter.lost} samples, but the times show no gap: if they were lost, "
                f"add --set {shlex.quote(f'files.time={label}')} --rate HZ to go by the counter"
            )
        if grids and self._marker_cells:
            _, rows, stamps = map(np.array, zip(*self._marker_cells, strict=True))
            times = grids[0].repairs.at(rows, stamps).tolist()
            self._contents.markers += [
                Marker(mark.label, t) for mark, t in zip(self._marker_cells, times, strict=True)
            ]

    def _add_stream(self, group: list[int]) -> Grid | None:
        columns = sorted(i for at in group for i in self._sensors[at].columns)

        def spooled() -> Iterator[tuple[Floats, Flags, Floats]]:
            place, clocks = 0, self._clock.clocks
            for rows in self._blocks:
                self._spool.seek(place)  # another pass may have moved it
                stamps = np.frombuffer(self._spool.read(8 * rows * clocks)).reshape(rows, clocks)
                filled = np.frombuffer(self._spool.read(rows * len(self._sensors)), bool).reshape(rows, -1)
                place = self._spool.tell()
                yield stamps, filled, np.empty((len(stamps), 0))

        def blocks() -> Iterator[Block]:
            samples = self._samples(self._counter())
            return ((t, values[:, columns]) for t, values in self._select(group, samples))

        def stamps() -> Iterator[Floats]:
            return (t for t, _ in self._select(group, spooled()))

        described = [self._header.columns[i] for i in columns]
        return self._contents.add(described, stamps, blocks, hour_remedy=self._hour_remedy)

    def _select(self, group: list[int], samples: Iterable[tuple[Floats, Flags, Floats]]) -> Iterator[Block]:
        """The rows of these sensors. A row without a stamp takes the one above."""
        sensor, last = self._sensors[group[0]], np.nan
        interleaved = [at for at, other in enumerate(self._sensors) if other.interleaved]
        for stamps, filled, values in samples:
            if filled.all() and np.isfinite(stamps).all():  # nearly every block, in every pass
                last = stamps[-1, sensor.time]
                yield stamps[:, sensor.time].copy(), values
                continue
            t = np.concatenate([[last], stamps[:, sensor.time]])
            stamped = np.isfinite(t)
            own_rows = filled[:, group].any(axis=1)
            if not sensor.interleaved:  # then a blank is a lost sample, unless the row is another's
                own_rows |= stamped[1:] & ~filled[:, interleaved].any(axis=1)
            t = t[np.maximum.accumulate(np.where(stamped, np.arange(len(t)), 0))]
            last = t[-1]
            own_rows &= np.isfinite(t[1:])
            yield (t[1:], values) if own_rows.all() else (t[1:][own_rows], values[own_rows])

    def _samples(
        self, counter: Counter | None, find_markers: bool = False
    ) -> Iterator[tuple[Floats, Flags, Floats]]:
        """For each block: seconds by time column, which rows each sensor fills, and the values."""
        count = 0
        for rows in _rows_of(self._parsed, self._header, self._only):
            blank = np.isnan(rows.values)
            filled = np.ones((len(blank), len(self._sensors)), dtype=bool)
            if blank.any():
                filled = np.column_stack([~blank[:, sensor.columns].all(axis=1) for sensor in self._sensors])
            sample = np.ones(len(filled), dtype=bool)
            for i in self._header.having("marker"):  # a marker may have a row to itself
                sample &= filled.any(axis=1) | (np.array(rows.texts[i]) == "")
            numbered = count + np.cumsum(sample) - sample
            count += int(sample.sum())
            stamps = self._clock.seconds(rows.values, numbered, counter)
            filled &= ~self._clock.padding(rows.values, numbered)[
                :, [sensor.time for sensor in self._sensors]
            ]
            if find_markers:
                self._find_markers(rows, numbered, stamps[:, 0])
            if sample.all():
                yield stamps, filled, rows.values
            elif sample.any():
                yield stamps[sample], filled[sample], rows.values[sample]

    def _counter(self) -> Counter | None:
        return Counter(self._header.counter) if self._header.counter else None

    def _find_markers(self, rows: Rows, numbered: NDArray[np.int64], stamps: Floats) -> None:
        """A marker is where a cell differs from the one above, so a label on every row marks its changes."""
        for i in self._header.having("marker"):
            cells = rows.texts[i]
            above = [self._last_text.get(i, ""), *cells]
            self._last_text[i] = cells[-1]
            for row in (row for row, cell in enumerate(cells) if cell != above[row]):
                value = number(cells[row])
                if value is None or abs(value) > 0:  # 0 and NaN are "no marker"
                    # Without a stamp of its own it belongs to the next sample, or else to the last.
                    stamp = stamps[row]
                    if np.isnan(stamp):
                        near = np.concatenate([stamps[row:], stamps[:row][::-1]])
                        stamp = near[np.argmax(np.isfinite(near))]
                    label = cells[row] if value is None else f"{value:.15g}"
                    self._marker_cells.append(_MarkerCell(label, int(numbered[row]), float(stamp)))
            if len(self._marker_cells) > _MOST_MARKERS:
                label = self._header.columns[i].label
                raise InputError(f"column {label!r} would give over {_MOST_MARKERS} markers: rename it")
