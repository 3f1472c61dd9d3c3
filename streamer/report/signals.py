"""Every sensor of a recording from end to end, whether an analysis used it or not."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from xml.etree.ElementTree import Element

from algorithms.dsp.envelope import Envelope
from algorithms.sensors.channels import group_sensors, split_channel
from replay.items import Chunk, Marker, sample_times
from replay.recording import Recording
from streamer.core.axis.reading import ClockReading
from streamer.pipeline import recordings
from streamer.presentation.colours import BLUE, GREEN, INK, ORANGE, PURPLE
from streamer.presentation.figures import TIME, Panel, figure
from streamer.presentation.markup import caption
from streamer.presentation.traces import line, packed, points
from streamer.presentation.words import INSIDE_UNITS, words
from streamer.report.recordings import set_markers, stored_settings

_PANELS_PER_FIGURE = 6
_MOST_CLOCKS = 3
_MOST_BUCKETS = 20_000
_LABELLED_MARKERS = 12
_AXIS_COLOURS = {"x": BLUE, "y": ORANGE, "z": GREEN, "w": PURPLE}
_KINDS = {"acc": "acceleration", "gyr": "angular velocity", "mag": "magnetic field", "quat": "orientation"}


class _ThinnedStream:
    """A stream's channels on one clock, thinned."""

    def __init__(self, first: Chunk, buckets: int) -> None:
        self.channels = first.channels
        self.envelope = Envelope(first.t0 or 0.0, first.rate_hz or 1.0, len(first.channels), buckets)

    def add(self, chunk: Chunk) -> None:
        self.envelope.add(sample_times(chunk), chunk.samples)

    def panels(self, origin: float) -> Iterator[Panel]:
        values = self.envelope.values()
        x = {"first": self.envelope.start - origin, "step": self.envelope.step_s}
        for (location, kind), columns in group_sensors(self.channels).items():
            traces = []
            for column in columns:
                axis = split_channel(self.channels[column]).axis if kind in _KINDS else ""
                trace = line(axis, x, packed(values[:, column]), _AXIS_COLOURS.get(axis, INK), 1)
                traces.append(trace | {"showlegend": bool(axis)})
            title = f"{words(location)}: {_KINDS[kind]}" if kind in _KINDS else location
            yield Panel(title, INSIDE_UNITS.get(kind, ""), traces, 80)


def overview(
    recording: Recording, origin: float, most_values: int, most_markers: int
) -> tuple[list[Element], dict[str, ClockReading]]:
    """Figures of about `most_values` values in all, and what the same pass shows of each stream's clock.

    A new set of figures begins where the clock went back.
    """
    readings: dict[str, ClockReading] = {}
    chunks = recordings.on_the_axis(recording, stored_settings(recording), readings)
    buckets = min(max(most_values // (2 * len(recording.channels)), 16), _MOST_BUCKETS)
    clocks: list[dict[object, _ThinnedStream]] = [{}]
    for chunk in chunks:
        key = chunk.stream, chunk.channels
        known = clocks[-1].get(key)
        if known and (chunk.t0 or 0.0) < known.envelope.end - 1 / (chunk.rate_hz or 1.0):
            if len(clocks) == _MOST_CLOCKS:
                clocks.append({})
                break
            clocks.append({})
        if key not in clocks[-1]:
            clocks[-1][key] = _ThinnedStream(chunk, buckets // len(clocks) ** 2 + 1)
        clocks[-1][key].add(chunk)
    deque(chunks, maxlen=0)  # the readings are those at the end
    # Which clock a marker belongs to is not stored.
    markers = set_markers(recording)[:most_markers] if len(clocks) == 1 else ()
    parts = list(_figures(clocks[0].values(), markers, origin))
    for streams in clocks[1:]:
        parts.append(
            caption("Then the clock went back" + (":" if streams else " again; the rest is not drawn."))
        )
        parts += _figures(streams.values(), (), origin)
    return parts, readings


def _figures(
    streams: Iterable[_ThinnedStream], markers: Sequence[Marker], origin: float
) -> Iterator[Element]:
    streams = list(streams)
    envelopes = [stream.envelope for stream in streams]
    panels = [panel for stream in streams for panel in stream.panels(origin)]
    for first in range(0, len(panels), _PANELS_PER_FIGURE):
        span = min(each.start for each in envelopes) - origin, max(each.end for each in envelopes) - origin
        above = [_marker_panel(markers, origin)] if markers and not first else []
        yield figure(TIME, [*above, *panels[first : first + _PANELS_PER_FIGURE]], span)


def _marker_panel(markers: Sequence[Marker], origin: float) -> Panel:
    times = [(marker.t or 0.0) - origin for marker in markers]
    trace = points("Marker", times, [0] * len(times), PURPLE, "triangle-down") | {"showlegend": False}
    trace["hovertext"] = [marker.label[:100] for marker in markers]
    if len(markers) <= _LABELLED_MARKERS:
        labels = [marker.label[:16] + "…" * (len(marker.label) > 16) for marker in markers]
        trace |= {"mode": "markers+text", "textposition": "top center", "text": labels}
    return Panel("Markers", "", [trace], 34, {"visible": False, "range": [-1, 3]})
