"""What a stream on its grid comes to: how far it reaches, where its holes are, and what was done to it."""

from collections.abc import Iterator

import numpy as np

from replay.timing.gaps import Gaps
from replay.timing.grid import Grid, bare
from replay.timing.stamps import Stamps


def extent(grid: Grid, stamps: Stamps) -> tuple[int, float, float, Gaps]:
    """The number of samples, the time of the first and the last, and the samples around each hole."""
    edges = [np.empty((0, 2))]
    if grid.placing == "counted":
        return grid.rows, grid.time(0), grid.time(grid.rows - 1), Gaps(edges[0])
    count = first = stop = 0
    for _, _, starts, stops in grid.runs(bare(stamps)):
        if not count:
            first = stop = int(starts[0])
        around = np.column_stack([np.append(stop, stops[:-1]) - 1, starts])
        edges.append(grid.t0 + around[around[:, 1] - around[:, 0] > 1] / grid.rate_hz)
        count, stop = count + int((stops - starts).sum()), int(stops[-1])
    return count, grid.time(first), grid.time(stop - 1), Gaps(np.concatenate(edges))


def clock_notes(grid: Grid, stamps: Stamps, rows: int, samples: int) -> Iterator[str]:
    """A line on each way in which the file's `rows` were changed to give these `samples`."""
    yield from grid.repairs.notes
    if grid.packets:
        yield f"the stamps are too coarse to time single samples, which are spread at {grid.rate_hz:g} Hz"
    elif grid.placing != "counted":
        kept = rows if grid.rising else sum(len(t) for t, _ in grid.ordered(bare(stamps)))
        if kept < rows:
            yield f"samples without a stamp of their own are left out: {rows - kept}"
        if grid.placing == "resampled":
            yield f"the stamps are irregular, so the samples are resampled at {grid.rate_hz:g} Hz"
        elif samples > kept:
            yield f"samples are interpolated where the rate is under {grid.rate_hz:g} Hz: {samples - kept}"
