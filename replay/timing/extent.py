"""What a stream on its grid comes to: how far it reaches, where its holes are, and what was done to it."""

from collections.abc import Iterator

from replay.timing.grid import Grid, bare
from replay.timing.stamps import Stamps


def extent(grid: Grid, stamps: Stamps) -> tuple[int, float, float, tuple[tuple[float, float], ...]]:
    """The number of samples, the time of the first and the last, and the samples around each hole."""
    count, first, stop, gaps = 0, 0, 0, []
    for slot, values in grid.place(bare(stamps)):
        if not count:
            first = slot
        elif slot > stop:
            gaps.append((grid.time(stop - 1), grid.time(slot)))
        count, stop = count + len(values), slot + len(values)
    return count, grid.time(first), grid.time(stop - 1), tuple(gaps)


def clock_notes(grid: Grid, stamps: Stamps, rows: int, samples: int) -> Iterator[str]:
    """A line on each way in which the file's `rows` were changed to give these `samples`."""
    yield from grid.repairs.notes
    if grid.packets:
        yield f"the stamps are too coarse to time single samples, which are spread at {grid.rate_hz:g} Hz"
    elif grid.placing != "counted":
        kept = sum(len(t) for t, _ in grid.ordered(bare(stamps)))
        if kept < rows:
            yield f"samples without a stamp of their own are left out: {rows - kept}"
        if grid.placing == "resampled":
            yield f"the stamps are irregular, so the samples are resampled at {grid.rate_hz:g} Hz"
        elif samples > kept:
            yield f"samples missing from short holes are interpolated: {samples - kept}"
