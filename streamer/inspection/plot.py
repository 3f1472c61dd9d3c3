"""A page of a recording's signals and markers, on which to pick windows by eye."""

import base64
import json
import math
from importlib.resources import files
from typing import Any

import numpy as np

from algorithms.channels import group_sensors, split_channel
from algorithms.signal import Floats
from replay.items import Chunk
from replay.recording import Recording, StreamInfo
from streamer.inspection.summary import numbered_markers
from streamer.inspection.text import INSIDE_UNITS

_MOST_VALUES = 1_200_000  # 6.4 MB of the page; plotly.js adds about 5 MB
_MOST_PANELS = 24
_CHUNK_S = 60.0


class _Envelope:
    """The lowest and highest value of some channels in each bucket of `size` samples."""

    def __init__(self, stream: StreamInfo, columns: list[int], most_buckets: int) -> None:
        self.stream, self.columns = stream, columns
        slots = round((stream.end - stream.start) * stream.rate_hz) + 1
        self.size = math.ceil(slots / most_buckets)
        self.low = np.full((math.ceil(slots / self.size), len(columns)), np.nan)
        self.high = self.low.copy()

    def add(self, t0: float, samples: Floats) -> None:
        slots = round((t0 - self.stream.start) * self.stream.rate_hz) + np.arange(len(samples))
        buckets, firsts = np.unique(np.minimum(slots // self.size, len(self.low) - 1), return_index=True)
        for bound, pick in ((self.low, np.fmin), (self.high, np.fmax)):
            bound[buckets] = pick(bound[buckets], pick.reduceat(samples[:, self.columns], firsts))

    def panel(self, title: str, start: float) -> dict[str, Any]:
        """Each line is float32 in base64: the samples, or the low and high of each bucket in turn."""
        pairs = np.stack([self.low, self.high], axis=1).reshape(-1, len(self.columns))
        values = np.clip(self.low if self.size == 1 else pairs, -1e30, 1e30).astype("<f4")
        channels = [split_channel(self.stream.channels[column]) for column in self.columns]
        return {
            "title": title,
            "unit": INSIDE_UNITS.get(channels[0].kind, ""),
            "start": self.stream.start - start,
            "step": max(self.size / 2, 1) / self.stream.rate_hz,
            "lines": [
                {"axis": channel.axis, "values": base64.b64encode(line.tobytes()).decode()}
                for channel, line in zip(channels, values.T, strict=True)
            ],
        }


def plot_page(recording: Recording) -> str:
    """HTML that needs nothing else, and whose size has a bound however long the recording is."""
    from plotly.offline import get_plotlyjs

    sensors = [
        (location if kind in ("", "emg") else f"{location} {kind}", kind, stream, columns)
        for stream in recording.streams
        for (location, kind), columns in group_sensors(stream.channels).items()
    ]
    wanted = [sensor for sensor in sensors if sensor[1] in ("acc", "gyr", "emg")] or sensors
    shown = wanted[:_MOST_PANELS]
    buckets = _MOST_VALUES // (2 * sum(len(columns) for *_, columns in shown))
    envelopes = [(title, _Envelope(stream, columns, buckets)) for title, _, stream, columns in shown]
    for item in recording.items(_CHUNK_S):
        for _, envelope in envelopes:
            if isinstance(item, Chunk) and item.stream == envelope.stream.name:
                envelope.add(item.t0 or 0.0, item.samples)
    data = {
        "subject": recording.subject,
        "duration": recording.end - recording.start,
        "panels": [envelope.panel(title, recording.start) for title, envelope in envelopes],
        "hidden": [title for title, *_ in wanted[_MOST_PANELS:]],
        "markers": numbered_markers(recording),
    }
    page, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("plot.html", "plot.js"))
    # With "<" escaped, no text in the recording can end its script element.
    scripts = (get_plotlyjs(), "const recording = " + json.dumps(data).replace("<", "\\u003c"), script)
    return page.replace("<!-- scripts -->", "\n".join(f"<script>{each}</script>" for each in scripts))
