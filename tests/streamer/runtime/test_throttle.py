from streamer.runtime.throttle import Throttle


def test_a_flood_is_counted_and_does_not_drown_another_subject(caplog):
    throttle = Throttle()
    for number in range(1000):
        throttle.warn("flood", f"bad {number}")
    throttle.warn("other", "bad too")
    throttle.flush()
    assert caplog.messages == [
        *(f"bad {n}" for n in range(5)),
        "bad too",
        "995 more like those above were not shown",
    ]
