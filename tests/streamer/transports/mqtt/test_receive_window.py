import pytest

from streamer.transports.mqtt.receive_window import ReceiveWindow


def after_rounds(counts, pause_s):
    window = ReceiveWindow()
    for number, count in enumerate(counts):
        window.received(count, number * pause_s)
        window.acknowledged(count, number * pause_s)
    return window


def test_the_limit_is_found_although_a_retained_message_once_came_on_top():
    window = after_rounds([11] + [10] * 16, 0.001)
    window.received(9, 0.02)
    assert not window.full
    window.received(1, 0.02)
    assert window.full


@pytest.mark.parametrize(
    ("counts", "pause_s", "backlog"),
    [
        ([10] * 6, 0.001, True),
        ([10] * 6, 0.1, False),
        ([1] * 20, 0.001, False),
        ([10] * 6 + [3], 0.001, False),
    ],
)
def test_only_a_window_that_fills_again_at_once_shows_a_backlog(counts, pause_s, backlog):
    assert after_rounds(counts, pause_s).holds_back == backlog


def test_only_a_large_window_that_is_not_full_has_room():
    for limit, room in ((10, False), (20, False), (21, True)):
        window = ReceiveWindow()
        window.received(limit, 0.0)
        window.acknowledged(limit, 0.0)
        window.received(3, 0.0)
        assert window.has_room == room
        window.received(limit - 3, 0.0)
        assert not window.has_room
