"""One signal of a file, such as an accelerometer's three axes, while its unit and its use are settled."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from algorithms.sensors.variants import Variant
from replay.errors import Need
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents, FileStream
from replay.formats.common.gridding import GridStream, alongside

_HEAD_S, _HEAD_ROWS = 120.0, 60_000


@dataclass(eq=False)
class FileSignal:
    """The columns `numbers` of a stream, in the order of their axes.

    Once it has `scales`, its factors to SI, it can be used. Otherwise its `notes` or its `need` say why not.
    `gravity` is the signal to add to it, if it lacks that.
    """

    contents: Contents
    origin: FileStream
    location: str
    kind: str
    variant: Variant
    numbers: list[int]
    scales: Floats | None = None
    unit: str = ""
    corrected: bool = False  # whether its stated unit was false
    gravity: "FileSignal | None" = None
    notes: list[str] = field(default_factory=list)
    need: Need | None = None

    @property
    def stream(self) -> GridStream:
        return self.origin.stream

    @property
    def columns(self) -> list[Column]:
        return [self.origin.columns[number] for number in self.numbers]

    @property
    def name(self) -> str:
        return f"{self.location}_{self.kind}"

    @property
    def label(self) -> str:
        """The label of its first axis, quoted."""
        return repr(self.columns[0].label)

    @property
    def has_all_axes(self) -> bool:
        return [split_channel(column.channel).axis for column in self.columns] == [*"xyz"]

    def overlaps(self, other: "FileSignal") -> bool:
        """Whether the two are of one place, and the shorter lies mostly within the other."""
        a, b = self.stream.info, other.stream.info
        shared = min(a.end, b.end) - max(a.start, b.start)
        return self.location == other.location and shared > min(a.end - a.start, b.end - b.start) / 2

    @cached_property
    def head(self) -> Floats:
        """Its first minutes. Zeros do not count towards them: devices write those as they start."""
        return self._first(values[:, self.numbers] for _, values in self.stream.runs())

    @cached_property
    def is_in_counts(self) -> bool:
        """Whether its values are whole numbers, as raw counts are, which can be of any size."""
        values = self._first(values[:, self.numbers] for _, values in self.origin.blocks())
        return bool(np.array_equal(values, np.rint(values), equal_nan=True))

    def head_with(self, other: "FileSignal") -> tuple[Floats, Floats]:
        """Its first minutes, and the other's values at those times."""
        runs = alongside(self.stream, other.stream, other.numbers)
        both = self._first(np.hstack([values[:, self.numbers], beside]) for _, values, beside in runs)
        return both[:, : len(self.numbers)], both[:, len(self.numbers) :]

    def _first(self, blocks: Iterable[Floats]) -> Floats:
        wanted = min(max(round(_HEAD_S * self.stream.info.rate_hz), 100), _HEAD_ROWS)
        kept: list[Floats] = []
        count, blank = 0, np.empty((0, 0))
        for values in blocks:
            measured = np.nan_to_num(values[:, : len(self.numbers)]).any(axis=1)
            blank = blank if len(blank) else values[:wanted]
            kept += [values[measured][: wanted - count]] if measured.any() else []
            if (count := count + int(measured.sum())) >= wanted:
                break
        return np.concatenate(kept) if kept else blank
