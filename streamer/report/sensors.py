"""The page's parts that come from the recordings alone: every sensor, and each stream's clock."""

import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from replay.recording import Recording
from streamer.core.axis.reading import ClockReading
from streamer.core.notices import describe_sensors
from streamer.presentation.clocks import HEADINGS, clock_cells
from streamer.presentation.markup import caption, element, fold, table
from streamer.presentation.results import MOST_FIGURES
from streamer.presentation.words import counted
from streamer.report import signals
from streamer.report.choosing import fair_share
from streamer.report.recordings import RecordingSummary, excerpt, is_from_a_file
from streamer.report.session import FolderContents, StoredSubject

_OVERVIEW_VALUES = 1_000_000  # 2.7 MB of the page
_OPEN_CLOCKS = 3  # recordings; the table of more is folded away
_NEWEST_OF_DAYS, _HOURS_OF_DAYS = 3, 3  # recordings of a subject who spans days, and the end of a long one


class SensorParts:
    """Draws the newest recordings, a bounded number that is shared among the subjects."""

    def __init__(self, session: FolderContents, most_markers: int) -> None:
        self._session, self._most_markers = session, most_markers
        newest_first = [
            list(reversed(subject.recordings))[: _NEWEST_OF_DAYS if subject.is_long else None]
            for subject in session.subjects
        ]
        self._files = set(fair_share(newest_first, MOST_FIGURES))

    def of(self, subject: StoredSubject) -> tuple[list[Element], list[Element]]:
        """The table of clocks and the figures. One pass over a recording gives both."""
        drawn = [stored for file, stored in subject.recordings.items() if file in self._files]
        parts = [element("h3", "All sensors")] if subject.recordings else []
        clocks = []
        for stored in drawn:
            try:
                if (recording := _stretch(subject, stored)) is None:
                    continue
                values = _OVERVIEW_VALUES // len(self._files)
                figures, readings = signals.overview(recording, subject.origin, values, self._most_markers)
            except (ValueError, OSError) as error:
                self._session.warn(f"{stored.path.name} could not be drawn: {error}")
                continue
            span = subject.span(recording.start, recording.end)
            clocks.append((span, readings))
            streams = [
                (s.name, describe_sensors(s.channels), s.rate_hz, s.samples) for s in recording.streams
            ]
            whole = (recording.start, recording.end) == (stored.start, stored.end)
            inside = [
                table(["Stream", "Sensors", "Rate (Hz)", "Samples"], streams),
                *figures,
                caption(f"From {stored.path.name}"),
            ]
            parts.append(
                fold(f"{'Recording' if whole else 'Part of a recording'}, {span}", inside, len(drawn) == 1)
            )
        if others := len(subject.recordings) - len(drawn):
            rule = f"the {MOST_FIGURES} newest, shared among its subjects"
            rule = f"of days draws the {_NEWEST_OF_DAYS} newest" if subject.is_long else f"draws {rule}"
            told = f"No figure for {counted(others, 'recording')}: a report {rule}."
            parts.append(caption(f"{told} kinestream inspect FILE --plot draws any."))
        return list(_clocks(clocks)), parts


def _stretch(subject: StoredSubject, stored: RecordingSummary) -> Recording | None:
    """All of it; of a file of days, its last hours on the dates that were asked for."""
    recording = stored.open()
    if not (subject.spans_days and stored.start < stored.end and is_from_a_file(stored.path)):
        return recording
    asked = excerpt(stored.path, recording, *subject.within)
    if asked is None:
        return None
    start = max(asked.start, asked.end - 3600 * _HOURS_OF_DAYS)
    return excerpt(stored.path, recording, start, math.nextafter(asked.end, math.inf))


def _clocks(clocks: Sequence[tuple[str, dict[str, ClockReading]]]) -> Iterator[Element]:
    rows = [
        [span, stream, *clock_cells(reading)]
        for span, readings in clocks
        for stream, reading in sorted(readings.items())
    ]
    if not rows:
        return
    first = 0 if len(clocks) > 1 else 1
    parts = [
        table(["Recording", "Stream", *HEADINGS][first:], [row[first:] for row in rows]),
        caption(
            "Each stream's clock at the end of the recording. A positive offset means that it was ahead. "
            "Offsets are measured from arrival times, which a file does not have."
        ),
    ]
    yield from [fold(f"Clocks of {len(clocks):,} recordings", parts)] if len(clocks) > _OPEN_CLOCKS else parts
