"""Which of the streams on the network `--lsl NAME` means."""

from collections.abc import Collection, Iterable

from replay.lsl.layout import EVENTS_STREAM, REPLAY_SOURCE, LslHeader, is_marker_stream, matches


def is_selected(header: LslHeader, name: str, visible: Collection[LslHeader]) -> bool:
    """Whether to read this stream.

    Markers usually come from another program than the samples, under a name of their own. So a marker
    stream is read whatever its name, unless it plainly belongs to a sender that is not.
    """
    if header.name == EVENTS_STREAM:
        return False
    if _is_named(header, name):
        return True
    if not is_marker_stream(header):
        return False
    if not (owners := owners_of(header, visible)):
        return _replayed_subject(header) is None
    # Of "IMU" and "IMU 2", "IMU 2 Marker" belongs to the second.
    longest = max(
        (other.name for other in owners if header.name.startswith(other.name)), key=len, default=None
    )
    closest = [other for other in owners if other.name == longest and _replayed_subject(other) is None]
    return any(_is_named(other, name) for other in closest or owners)


def owners_of(header: LslHeader, others: Iterable[LslHeader]) -> list[LslHeader]:
    """The streams of samples that a marker stream may belong to, each once."""
    if not is_marker_stream(header):
        return []
    owners = (other for other in others if not is_marker_stream(other) and _belongs_to(header, other))
    return list(dict.fromkeys(owners))


def _is_named(header: LslHeader, name: str) -> bool:
    subject = _replayed_subject(header)
    return matches(header.name, name) or (subject is not None and matches(subject, name))


def _replayed_subject(header: LslHeader) -> str | None:
    if not header.source_id.startswith(REPLAY_SOURCE):
        return None
    return header.source_id.removeprefix(REPLAY_SOURCE).rpartition("/")[0]


def _belongs_to(markers: LslHeader, samples: LslHeader) -> bool:
    if (subject := _replayed_subject(markers)) is not None:
        return subject == _replayed_subject(samples)
    return markers.name.startswith(samples.name) or "" != markers.source_id == samples.source_id
