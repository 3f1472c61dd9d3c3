"""What came from a live source in a few seconds, as a recording per subject."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from replay.errors import InputError
from replay.formats.common.contents import Contents, GridStream
from replay.formats.common.joining import assemble
from replay.formats.common.scales import SI, Column
from replay.items import Chunk, Item, Marker
from replay.options import ReadOptions
from replay.recording import Recording

log = logging.getLogger(__name__)

_MOST_VALUES = 10_000_000
_ITEM_VALUES = 100  # what an item costs beside its samples


@dataclass
class _SubjectItems:
    chunks: dict[str, list[Chunk]] = field(default_factory=dict)
    markers: list[Marker] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    newest: float | None = None


class LiveCapture:
    """A bounded store of live items. `units` has the sender's units by kind, for a subject's stream."""

    def __init__(self) -> None:
        self.units: dict[tuple[str, str], Mapping[str, str]] = {}
        self._subjects: dict[str, _SubjectItems] = {}
        self._values = 0

    @property
    def full(self) -> bool:
        """Whether there is no room for more."""
        return self._values >= _MOST_VALUES

    @property
    def empty(self) -> bool:
        """Whether nothing has come yet."""
        return not self._values

    def add(self, name: str, item: Item) -> None:
        """Take one item of the subject `name`."""
        if self.full:
            return
        subject = self._subjects.setdefault(name, _SubjectItems())
        self._values += _ITEM_VALUES
        if isinstance(item, Marker):
            subject.markers.append(
                msgspec.structs.replace(item, t=subject.newest) if item.t is None else item
            )
            return
        chunks = subject.chunks.setdefault(item.stream, [])
        if chunks and chunks[0].channels != item.channels:
            subject.notes.append(f"{item.stream} changed its channels; only the latest are shown")
            chunks.clear()
        chunks.append(item)
        subject.newest = float(_stamps(item)[-1])
        self._values += item.samples.size

    def recordings(self) -> Iterator[Recording]:
        """A recording for each subject that sent enough to measure a rate."""
        for name, subject in sorted(self._subjects.items()):
            streams = [found for key in subject.chunks for found in self._streams(name, key)]
            if streams:
                yield assemble(name, streams, subject.markers, subject.notes)
            else:
                log.warning("%s: %s", name, "; ".join(subject.notes) or "markers came, but no samples")

    def _streams(self, name: str, stream: str) -> list[GridStream]:
        subject = self._subjects[name]
        chunks = subject.chunks[stream]
        t = np.concatenate([_stamps(chunk) for chunk in chunks])
        values = np.concatenate([chunk.samples for chunk in chunks])
        columns = [Column(each, each, SI.get(split_channel(each).kind, "")) for each in chunks[0].channels]
        contents = Contents(ReadOptions())
        try:
            contents.add(columns, lambda: [t], lambda: [(t, values)], stream)
        except InputError as error:
            subject.notes.append(f"{stream} sends {', '.join(chunks[0].channels)}, but {error}")
        subject.notes += contents.notes
        declared = chunks[0].rate_hz
        for info, _ in contents.streams:
            if declared and abs(info.rate_hz / declared - 1) > 0.02:
                subject.notes.append(f"{stream} declares {declared:g} Hz but delivers {info.rate_hz:.4g} Hz")
        units = self.units.get((name, stream), {})
        return [GridStream(replace(info, name=stream, units=units), runs) for info, runs in contents.streams]


def _stamps(chunk: Chunk) -> Floats:
    if chunk.t is not None:
        return chunk.t
    since_first = np.arange(len(chunk.samples)) / (chunk.rate_hz or np.inf)
    return since_first + ((chunk.arrival or 0.0) - since_first[-1] if chunk.t0 is None else chunk.t0)
