"""A page of a recording's signals and markers, on which to pick windows by eye."""

import base64
import math
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from algorithms.dsp.envelope import Envelope
from algorithms.sensors.channels import group_sensors, split_channel
from replay.items import Chunk, sample_times
from replay.recording import Recording, StreamInfo
from streamer.core.streams.stream import same_rate
from streamer.offline.inspection.summary import numbered_markers
from streamer.presentation.plotly_page import script_json, with_plotly
from streamer.presentation.words import INSIDE_UNITS

_MOST_VALUES = 1_200_000  # 6.4 MB of the page; plotly.js adds about 5 MB
_MOST_PANELS = 24
_CHUNK_S = 60.0


@dataclass
class _SensorPanel:
    """One sensor at one rate, over the streams that carry it one after another."""

    title: str
    kind: str
    channels: list[str]
    streams: list[StreamInfo]

    def goes_on_in(self, stream: StreamInfo, channels: list[str]) -> bool:
        last = self.streams[-1]
        return (
            channels == self.channels and stream.start > last.end and same_rate(stream.rate_hz, last.rate_hz)
        )

    def empty_envelope(self, most_buckets: int) -> Envelope:
        first, last = self.streams[0], self.streams[-1]
        slots = round((last.end - first.start) * first.rate_hz) + 1
        size = math.ceil(slots / most_buckets)
        return Envelope(first.start, first.rate_hz, len(self.channels), math.ceil(slots / size), size)

    def as_json(self, envelope: Envelope, origin: float) -> dict[str, Any]:
        """The panel as plot.js reads it. Each line is float32 in base64."""
        envelope.end = self.streams[-1].end  # an earlier stream's last samples may have come after it
        values = np.clip(envelope.values(), -1e30, 1e30).astype("<f4")
        return {
            "title": self.title,
            "unit": INSIDE_UNITS.get(self.kind, ""),
            "start": envelope.start - origin,
            "step": envelope.step_s,
            "lines": [
                {"axis": split_channel(channel).axis, "values": base64.b64encode(line.tobytes()).decode()}
                for channel, line in zip(self.channels, values.T, strict=True)
            ],
        }


def plot_page(recording: Recording) -> str:
    """The page as self-contained HTML. Its size has a bound, however long the recording is."""
    panels = _panels(recording)
    wanted = [panel for panel in panels if panel.kind in ("acc", "gyr", "emg")] or panels
    shown = wanted[:_MOST_PANELS]
    buckets = _MOST_VALUES // (2 * sum(len(panel.channels) for panel in shown))
    drawn = [(panel, panel.empty_envelope(buckets)) for panel in shown]
    for item in recording.items(_CHUNK_S):
        if isinstance(item, Chunk):
            times = sample_times(item)
            for panel, envelope in drawn:
                if any(stream.name == item.stream for stream in panel.streams):
                    envelope.add(
                        times, item.samples[:, [item.channels.index(name) for name in panel.channels]]
                    )
    data = {
        "subject": recording.subject,
        "duration": recording.end - recording.start,
        "panels": [panel.as_json(envelope, recording.start) for panel, envelope in drawn],
        "hidden": [panel.title for panel in wanted[_MOST_PANELS:]],
        "markers": numbered_markers(recording),
    }
    page, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("plot.html", "plot.js"))
    return with_plotly(page, f"const recording = {script_json(data)}", script)


def _panels(recording: Recording) -> list[_SensorPanel]:
    """A sensor gets a further panel, named with its stream, only where it cannot go on in an earlier one."""
    panels: list[_SensorPanel] = []
    for stream in recording.streams:
        for (location, kind), columns in group_sensors(stream.channels).items():
            channels = sorted(stream.channels[column] for column in columns)
            if earlier := next((panel for panel in panels if panel.goes_on_in(stream, channels)), None):
                earlier.streams.append(stream)
                continue
            title = location if kind in ("", "emg") else f"{location} {kind}"
            if any(panel.title == title for panel in panels):
                title += f" ({stream.name})"
            panels.append(_SensorPanel(title, kind, channels, [stream]))
    return panels
