import numpy as np

from algorithms.sensors.channels import sensor_channels
from replay.items import Chunk


class Samples:
    """One stream of a recording, whole."""

    def __init__(self, recording, stream=0, chunk_s=30.0):
        self.info = recording.streams[stream]
        chunks = [c for c in recording.items(chunk_s) if isinstance(c, Chunk) and c.stream == self.info.name]
        self.values = np.vstack([chunk.samples for chunk in chunks])
        self.t = np.concatenate([c.t0 + np.arange(len(c.samples)) / c.rate_hz for c in chunks])

    def __getitem__(self, channel):
        return self.values[:, self.info.channels.index(channel)]

    def sensor(self, location, kind):
        return np.column_stack([self[name] for name in sensor_channels(location, kind)])

    def norm(self, location, kind):
        return np.linalg.norm(self.sensor(location, kind), axis=1)

    def during(self, start, end):
        return (self.t >= start) & (self.t <= end)
