"""The signals of one subject, read from its buffers when a page asks and thinned to what a screen shows."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, runtime_checkable

from algorithms.dsp.envelope import thinned
from algorithms.dsp.signal import Signal
from algorithms.sensors.channels import LOCATIONS, group_sensors, sensor_channels
from streamer.core.live_stage import LiveStage
from streamer.core.streams.stream import Epoch, Stream
from streamer.core.streams.taps import TapFeed
from streamer.core.windows.planned_track import PlannedTrack
from streamer.presentation.event_style import DerivedSignal, only_sums_up, track_styles
from streamer.presentation.words import INSIDE_UNITS
from streamer.views.web.digest import SPAN_S

_MOST_ROWS = 24
_POINTS_HZ = 100.0
_MOST_SAMPLES = 60_000  # of one row at a time, so that a very fast stream cannot hold up the event loop
_SETTLE_S = 3.0  # a gauge's filter gets this much to forget where it started
_PREFERRED = ("gyr", "acc", "mag", "quat", "emg", "")


@runtime_checkable
class Gauged(Protocol):
    """A live detector that can show the level it watches, and its threshold."""

    def gauge(self, samples: Signal) -> tuple[Signal, float]: ...


class TraceRow(NamedTuple):
    location: str
    kind: str
    stream: Stream
    columns: list[int]
    feed: TapFeed | None = None
    derived: DerivedSignal | None = None


class Traces:
    """Belongs to one page, and gives it each sample once."""

    def __init__(self) -> None:
        self._layout: list[Any] = []
        self._rows: list[TraceRow] = []
        self._sent: dict[str, tuple[Epoch, int]] = {}

    def read(self, live: LiveStage) -> dict[str, Any]:
        """The new samples of each row, and how many rows were left out."""
        layout = [*live.streams.values(), *(feed.detector for track in live.tracks for feed in track.feeds)]
        if layout != self._layout:
            self._layout, self._rows = layout, [*_derived_rows(live), *_rows(live)]
        sent, self._sent = self._sent, {}
        rows = [self._read(row, sent) for row in self._rows[:_MOST_ROWS] if row.stream.epochs]
        return {"rows": rows, "left_out": max(len(self._rows) - _MOST_ROWS, 0)}

    def _read(self, row: TraceRow, sent: dict[str, tuple[Epoch, int]]) -> dict[str, Any]:
        epoch, detector = row.stream.epochs[-1], row.feed and row.feed.detector
        key = f"{row.stream.name}/{row.location}/{row.kind}/{row.feed is not None}"
        buffer, rate_hz = epoch.buffer, epoch.rate_hz
        known, first = sent.get(key, (None, 0))
        oldest = max(buffer.first, buffer.count - min(math.ceil(SPAN_S * rate_hz), _MOST_SAMPLES))
        first = max(first, oldest) if known is epoch else oldest
        # A fast signal becomes the lowest and the highest of each bucket, so that no peak is lost.
        bucket = 1 if rate_hz < 2 * _POINTS_HZ else round(2 * rate_hz / _POINTS_HZ)
        stop = buffer.count - (buffer.count - first) % bucket
        self._sent[key] = (epoch, stop)

        data: dict[str, Any] = {"key": key, "stream": row.stream.name, "location": row.location}
        data |= {"kind": row.kind, "unit": INSIDE_UNITS.get(row.kind, ""), "lines": []}
        if row.derived:
            data["derived"] = True
        if stop == first:
            return data
        lead_in = min(round(_SETTLE_S * rate_hz), first - buffer.first) if row.feed else 0
        samples = row.stream.accelerometers.corrected(buffer.read(first - lead_in, stop))[:, row.columns]
        signal = Signal(
            row.derived.of(samples) if row.derived else samples, rate_hz, epoch.time(first - lead_in)
        )
        if isinstance(detector, Gauged):
            signal, data["threshold"] = detector.gauge(signal)
        values = signal.values[lead_in:].reshape(stop - first, -1)
        shown = thinned(Signal(values, rate_hz, signal.time(lead_in)), bucket)
        return data | {"t0": shown.t0, "step_s": 1 / shown.rate_hz, "lines": shown.values.T.tolist()}


def drawn_tracks(live: LiveStage) -> list[PlannedTrack]:
    """Those whose signals and windows the page shows."""
    return [track for track in live.tracks if track.shown and not only_sums_up(track.analysis)]


def _derived_rows(live: LiveStage) -> Iterator[TraceRow]:
    """The signals that tracks ask for, where one stream has all the axes that they are made of."""
    for track in drawn_tracks(live):
        for style in track_styles(track.analysis, track.sensors.key):
            derived = style.signal
            names = sensor_channels(derived.location, derived.kind)
            for stream in live.streams.values():
                if set(names) <= set(stream.channels):
                    columns = [stream.channels.index(name) for name in names]
                    place = f"{derived.location}_{derived.name}"
                    yield TraceRow(place, derived.kind, stream, columns, derived=derived)


def _rows(live: LiveStage) -> list[TraceRow]:
    """A row for each place on the body: its detector's gauge, else the sensor that the analyses watch."""
    feeds = [feed for track in drawn_tracks(live) for feed in track.feeds]
    watched = {name for feed in feeds for name in feed.tap.channels}
    gauges = {feed.tap.channels[:3]: feed for feed in feeds if isinstance(feed.detector, Gauged)}

    def candidates() -> Iterator[tuple[tuple[bool, bool, int], TraceRow]]:
        for stream in live.streams.values():
            for (location, kind), columns in group_sensors(stream.channels).items():
                columns.sort(key=stream.channels.__getitem__)
                names = tuple(stream.channels[column] for column in columns)
                feed = gauges.get(names)
                row = TraceRow(
                    location, kind, stream, columns, feed if feed and feed.lead is stream else None
                )
                yield (row.feed is None, names[0] not in watched, _PREFERRED.index(kind)), row

    best: dict[tuple[str, str], TraceRow] = {}
    for _, row in sorted(candidates(), key=lambda candidate: candidate[0]):
        best.setdefault((row.location, row.stream.name), row)

    def place(row: TraceRow) -> tuple[int, int, str]:
        known = LOCATIONS.index(row.location) if row.location in LOCATIONS else len(LOCATIONS)
        return -1 if row.feed else {"emg": 1, "": 2}.get(row.kind, 0), known, row.location

    return sorted(best.values(), key=place)
