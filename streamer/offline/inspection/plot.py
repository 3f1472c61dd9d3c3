"""A page of a recording's signals and markers, on which to pick windows by eye."""

import base64
import math
from importlib.resources import files
from typing import Any

import numpy as np

from algorithms.dsp.envelope import Envelope
from algorithms.sensors.channels import group_sensors, split_channel
from replay.items import Chunk
from replay.recording import Recording, StreamInfo
from streamer.offline.inspection.summary import numbered_markers
from streamer.presentation.plotly_page import script_json, with_plotly
from streamer.presentation.words import INSIDE_UNITS

_MOST_VALUES = 1_200_000  # 6.4 MB of the page; plotly.js adds about 5 MB
_MOST_PANELS = 24
_CHUNK_S = 60.0


class _Panel:
    """Some channels of a stream, thinned to at most `most_buckets` lows and highs."""

    def __init__(self, title: str, stream: StreamInfo, columns: list[int], most_buckets: int) -> None:
        self._title, self._stream, self._columns = title, stream, columns
        slots = round((stream.end - stream.start) * stream.rate_hz) + 1
        size = math.ceil(slots / most_buckets)
        self._envelope = Envelope(stream.start, stream.rate_hz, len(columns), math.ceil(slots / size), size)

    def add(self, chunk: Chunk) -> None:
        if chunk.stream == self._stream.name:
            times = (chunk.t0 or 0.0) + np.arange(len(chunk.samples)) / self._stream.rate_hz
            self._envelope.add(np.minimum(times, self._stream.end), chunk.samples[:, self._columns])

    def as_json(self, origin: float) -> dict[str, Any]:
        """The panel as plot.js reads it. Each line is float32 in base64."""
        values = np.clip(self._envelope.values(), -1e30, 1e30).astype("<f4")
        channels = [split_channel(self._stream.channels[column]) for column in self._columns]
        return {
            "title": self._title,
            "unit": INSIDE_UNITS.get(channels[0].kind, ""),
            "start": self._stream.start - origin,
            "step": self._envelope.step_s,
            "lines": [
                {"axis": channel.axis, "values": base64.b64encode(line.tobytes()).decode()}
                for channel, line in zip(channels, values.T, strict=True)
            ],
        }


def plot_page(recording: Recording) -> str:
    """The page as self-contained HTML. Its size has a bound, however long the recording is."""
    sensors = [
        (location if kind in ("", "emg") else f"{location} {kind}", kind, stream, columns)
        for stream in recording.streams
        for (location, kind), columns in group_sensors(stream.channels).items()
    ]
    wanted = [sensor for sensor in sensors if sensor[1] in ("acc", "gyr", "emg")] or sensors
    shown = wanted[:_MOST_PANELS]
    buckets = _MOST_VALUES // (2 * sum(len(columns) for *_, columns in shown))
    panels = [_Panel(title, stream, columns, buckets) for title, _, stream, columns in shown]
    for item in recording.items(_CHUNK_S):
        if isinstance(item, Chunk):
            for panel in panels:
                panel.add(item)
    data = {
        "subject": recording.subject,
        "duration": recording.end - recording.start,
        "panels": [panel.as_json(recording.start) for panel in panels],
        "hidden": [title for title, *_ in wanted[_MOST_PANELS:]],
        "markers": numbered_markers(recording),
    }
    page, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("plot.html", "plot.js"))
    return with_plotly(page, f"const recording = {script_json(data)}", script)
