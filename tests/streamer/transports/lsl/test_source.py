import logging
import threading
import time

import numpy as np
import pytest

from replay.items import Chunk
from replay.lsl.mapping import StreamMapping
from streamer.core.events import Event, decode_event
from streamer.core.limits import Limits
from streamer.transports.lsl import source
from streamer.transports.lsl.outlet import EventOutlet
from tests.support.lsl import WRIST, Collected, consumed, lsl_clock, marker_outlet, outlet
from tests.support.needs import wait_for

YEARS_AGO = 1_500_000_000.0


@pytest.fixture(autouse=True)
def _log_all(caplog):
    caplog.set_level(logging.INFO, "streamer")


def push(to, count, start, first=0):
    rows = first + np.arange(count)
    to.push_chunk(np.column_stack([rows] * to.channel_count), (start + rows / 100).tolist())


def side(name):
    return [f"{name}_{label}" for label in WRIST]


def test_a_recording_pushed_at_once_is_whole_in_order_and_before_its_end():
    with Collected() as got:
        left, right = outlet("imu", labels=side("left")), outlet("imu", labels=side("right"))
        markers = marker_outlet()
        consumed(left, right, markers)
        start, unix = lsl_clock(), time.time()
        # Samples would wait only a quarter of a second for it, and it waits a second for them.
        markers.push_sample(["half"], start + 150)
        wait_for(lambda: not got.source._merger.empty or got.markers, "the first marker")
        push(left, 30_000, start)
        push(right, 30_000, start)
        markers.push_sample(["end"])
        got.until_marker("end")
    assert got.items[-1].label == "end"
    t, values = got.channel("left_wrist_gyr_x", 30_000)
    assert np.array_equal(values, np.arange(30_000))
    assert np.array_equal(t, got.channel("right_wrist_gyr_z", 30_000)[0])
    assert np.diff(t) == pytest.approx(0.01, abs=1e-6)
    assert t[0] == pytest.approx(unix, abs=1)
    firsts = np.array([item.t[0] if isinstance(item, Chunk) else item.t for item in got.items[:-1]])
    assert (np.maximum.accumulate(firsts) - firsts).max() < 5
    assert all(chunk.rate_hz == 100 and chunk.arrival >= unix for chunk in got.chunks)


def test_nothing_is_lost_when_the_outlet_closes_while_delivery_is_blocked(caplog):
    gate = threading.Event()
    with Collected(gate=gate) as got:
        sender = outlet("brief", source_id="")
        consumed(sender)
        push(sender, 30_000, YEARS_AGO)
        # Only the backlog shows that the samples have left the outlet.
        queue = got.source._merger._queues["wrist_gyr"]
        wait_for(lambda: queue.newest == YEARS_AGO + 299.99)
        del sender
        wait_for(lambda: "has closed" in caplog.text)
    t, values = got.channel("wrist_gyr_y", 30_000)
    assert np.array_equal(values, np.arange(30_000))
    assert np.array_equal(t, YEARS_AGO + np.arange(30_000) / 100)


def test_a_backlog_beyond_its_bound_is_reported(caplog):
    gate = threading.Event()
    with Collected(gate=gate, buffer_mb=0.01):
        sender = outlet("flood")
        consumed(sender)
        counts = iter(range(0, 10**9, 100))

        def flood():
            first = next(counts)
            push(sender, 100, YEARS_AGO, first)
            if first % 5000 == 0:
                (gate.clear if gate.is_set() else gate.set)()
            return "raise lsl.buffer_mb" in caplog.text

        wait_for(flood, "the warning")


def test_a_restarted_outlet_goes_on_as_the_same_stream():
    with Collected() as got:
        start = lsl_clock()
        for turn, source_id in enumerate(["a", "a", "fresh id"]):
            sender = outlet("imu", source_id=source_id)
            consumed(sender)
            push(sender, 10, start, 10 * turn)
            t, values = got.channel("wrist_gyr_x", 10 * turn + 10)
            del sender
    assert np.array_equal(values, np.arange(30))
    assert np.diff(t) == pytest.approx(0.01, abs=1e-6)
    assert {chunk.stream for chunk in got.chunks} == {"wrist_gyr"}


def test_a_second_outlet_for_one_sensor_waits_until_the_first_falls_silent(caplog):
    with Collected() as got:
        first = outlet("old")
        consumed(first)
        second = outlet("new")
        wait_for(lambda: first.push_sample([1, 1, 1]) or "is not read while LSL stream 'old'" in caplog.text)
        assert not second.have_consumers()
        consumed(second)
        second.push_sample([2, 2, 2])
        wait_for(lambda: got.chunks[-1].samples[-1, 0] == 2)


def test_streams_that_cannot_be_read_say_so_once_and_stop_nothing(caplog):
    others = [
        outlet("brain", "EEG", ["Fp1", "Fp2"], "microvolts"),
        outlet("bare", labels=(), count=6),
        outlet("wide", labels=(), count=9),
        outlet("fast", rate=1e6),
        outlet("unwanted", labels=side("left")),
    ]
    events = EventOutlet()
    with Collected(streams={"unw*": StreamMapping(ignore=True)}, limits=Limits(channels=8)) as got:
        wait_for(lambda: len(caplog.records) >= 4)
        good = outlet("good")
        consumed(good)
        push(good, 5, YEARS_AGO)
        got.channel("wrist_gyr_x", 5)
        assert not any(other.have_consumers() for other in others)
    events.close()
    for text in ("'brain'", "lsl.streams.bare_imu = {", "limits.channels", "limits.rate_hz"):
        assert caplog.text.count(text) == 1
    assert "kinestream-events" not in caplog.text


def found(got):
    return {each.header.name for each in list(got.source._outlets.values())}


def test_a_name_selects_samples_and_the_markers_that_are_not_another_senders():
    mine, theirs = outlet("anna imu", source_id="1"), outlet("ben imu", labels=side("left"), source_id="2")
    with Collected("anna*") as got:
        wait_for(lambda: "ben imu" in found(got))
        foreign = marker_outlet("ben imu Marker")
        wait_for(lambda: "ben imu Marker" in found(got))
        stimuli = marker_outlet("PsychoPy")
        consumed(mine, stimuli)
        assert not theirs.have_consumers()
        assert not foreign.have_consumers()


def test_markers_are_given_up_when_their_sender_turns_out_to_be_another(caplog):
    foreign, stimuli = marker_outlet("ben imu Marker"), marker_outlet("PsychoPy")
    with Collected("anna*") as got:
        consumed(foreign, stimuli)
        theirs = outlet("ben imu", source_id="2")
        wait_for(lambda: "'ben imu Marker' (Markers) is no longer read" in caplog.text, "the warning")
        foreign.push_sample(["end"])
        stimuli.push_sample(["go"])
        got.until_marker("go")
        assert not theirs.have_consumers()
    assert [marker.label for marker in got.markers] == ["go"]
    assert caplog.text.count("no longer read") == 1


@pytest.mark.parametrize(("name", "read"), [("imu", False), ("imu 2", True)])
def test_markers_stay_their_senders_while_its_samples_are_away(monkeypatch, name, read):
    monkeypatch.setattr(source, "_FORGET_S", 6.0)
    monkeypatch.setattr(source, "_RETRY_S", 0.0)
    first, second = outlet("imu", source_id="1"), outlet("imu 2", labels=side("left"), source_id="2")
    with Collected(name) as got:
        wait_for(lambda: {"imu", "imu 2"} <= found(got))
        markers = marker_outlet("imu 2 Marker")
        wait_for(lambda: "imu 2 Marker" in found(got))
        del second
        wait_for(lambda: "imu 2" not in found(got))
        stimuli = marker_outlet("PsychoPy")
        consumed(stimuli, *([markers] if read else [first]))
        markers.push_sample(["end"])
        assert markers.have_consumers() == read
        if read:
            got.until_marker("end")


def test_markers_of_every_usual_kind(caplog):
    sent = [
        (marker_outlet("text", rate=10_000), ["start", "", b"caf\xe9", "x" * 50]),
        (marker_outlet("json", "control"), ['{"label": "stop", "trial": 3}', '{"trial": 4}']),
        (marker_outlet("codes", form="int32"), [7]),
        (marker_outlet("tags", "Tag", form="float32"), [1.0]),
    ]
    with Collected(limits=Limits(label_length=20)) as got:
        consumed(*(sender for sender, _ in sent))
        for sender, values in sent:
            for value in values:
                sender.push_sample([value], YEARS_AGO)
        wait_for(lambda: len(got.markers) == 7)
    labels = {"start", "caf\ufffd", "x" * 20, "stop", '{"trial": 4}', "7", "1"}
    assert {(marker.label, marker.t) for marker in got.markers} == {(label, YEARS_AGO) for label in labels}
    assert "limits.label_length" in caplog.text


def test_events_go_out_as_json_markers():
    import pylsl

    events = EventOutlet()
    (info,) = pylsl.resolve_byprop("name", "kinestream-events", timeout=30)
    inlet = pylsl.StreamInlet(info, recover=False)
    inlet.open_stream(30)
    wait_for(events._outlet.have_consumers)
    event = Event(id="1", subject="Zoë", type="movement", status="final", start=1, end=2, decided_at=3)
    events.push(event)
    (text,), _ = inlet.pull_sample(30)
    events.close()
    assert (info.type(), decode_event(text)) == ("Markers", event)
