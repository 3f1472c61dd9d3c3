import pytest

from replay.lsl.layout import LslHeader
from streamer.transports.lsl.selection import is_selected


def samples(name, source_id=""):
    return LslHeader(name, "IMU", source_id, 6)


def markers(name, source_id=""):
    return LslHeader(name, "Markers", source_id, 1, "string")


VISIBLE = [
    samples("DOT [1]", "dot"),
    markers("button", "dot"),
    samples("IMU"),
    samples("IMU 2"),
    markers("IMU 2 Marker"),
    samples("p01-emg", "kinestream-replay/p01/0"),
    markers("p01-markers", "kinestream-replay/p01/markers"),
    markers("p02-markers", "kinestream-replay/p02/markers"),
    markers("PsychoPy"),
    markers("kinestream-events"),
]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("*", [header.name for header in VISIBLE[:-1]]),
        ("DOT [1]", ["DOT [1]", "button", "PsychoPy"]),
        ("IMU", ["IMU", "PsychoPy"]),
        ("IMU 2", ["IMU 2", "IMU 2 Marker", "PsychoPy"]),
        ("p01", ["p01-emg", "p01-markers", "PsychoPy"]),
        ("p01-emg", ["p01-emg", "p01-markers", "PsychoPy"]),
        ("kinestream-events", ["PsychoPy"]),
    ],
)
def test_what_a_name_selects(name, expected):
    assert [header.name for header in VISIBLE if is_selected(header, name, VISIBLE)] == expected
