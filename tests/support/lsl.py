"""Plain pylsl outlets, and a source that collects what it reads."""

import weakref

import numpy as np

from replay.items import Chunk, Marker
from streamer.core.limits import Limits
from streamer.settings.lsl import LslSettings
from streamer.transports.lsl.source import LslSource
from tests.support.needs import wait_for

WRIST = ("wrist_gyr_x", "wrist_gyr_y", "wrist_gyr_z")
_outlets = weakref.WeakSet()


def outlet(
    name,
    type="IMU",
    labels=WRIST,
    units="rad/s",
    *,
    count=None,
    rate=100,
    form="double64",
    source_id="s",
    **desc,
):
    import pylsl  # not before the tests have confined it

    info = pylsl.StreamInfo(name, type, count or len(labels), rate, form, source_id)
    if labels:
        info.set_channel_labels(list(labels))
        if units:
            info.set_channel_units(units)
        if types := desc.pop("types", None):
            info.set_channel_types(types)
    for key, text in desc.items():
        info.desc().append_child_value(key, text)
    made = pylsl.StreamOutlet(info)
    _outlets.add(made)
    return made


def close_outlets():
    """A failed test's traceback keeps its outlets alive, and the next test would find them."""
    for each in list(_outlets):
        each.__del__()
        each.obj = None
    _outlets.clear()


def marker_outlet(name="Markers", type="Markers", form="string", source_id="m", rate=0):
    return outlet(name, type, (), count=1, rate=rate, form=form, source_id=source_id)


def lsl_clock():
    import pylsl

    return pylsl.local_clock()


def consumed(*outlets):
    wait_for(lambda: all(each.have_consumers() for each in outlets), "consumers")


class Collected:
    """A running LslSource. While `gate` (a threading.Event) is clear, it takes nothing."""

    def __init__(self, name="*", streams=None, sensor_map=None, limits=None, gate=None, **settings):
        self.items = []
        self._gate = gate
        settings = LslSettings(streams or {}, **settings)
        self.source = LslSource(name, settings, sensor_map or {}, limits or Limits(), self._deliver)

    def _deliver(self, items):
        if self._gate:
            self._gate.wait()
        self.items += items

    @property
    def chunks(self):
        return [item for item in self.items if isinstance(item, Chunk)]

    @property
    def markers(self):
        return [item for item in self.items if isinstance(item, Marker)]

    @property
    def channels(self):
        return {name for chunk in self.chunks for name in chunk.channels}

    def channel(self, name, count):
        """The stamps and values of one channel, once that many have come."""
        wait_for(lambda: sum(len(c.t) for c in self.chunks if name in c.channels) >= count, name)
        chunks = [chunk for chunk in self.chunks if name in chunk.channels]
        values = [chunk.samples[:, chunk.channels.index(name)] for chunk in chunks]
        return np.concatenate([chunk.t for chunk in chunks]), np.concatenate(values)

    def until_marker(self, label):
        wait_for(lambda: any(marker.label == label for marker in self.markers), label)

    def __enter__(self):
        self.source.start()
        return self

    def __exit__(self, *_):
        if self._gate:
            self._gate.set()
        self.source.stop()
