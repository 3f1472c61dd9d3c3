"""A partition on a store that can be rolled back, as Kafka's is when a worker dies."""

import msgspec
import numpy as np
import pytest

from replay import Chunk, Marker
from streamer import load_settings
from streamer.core.final_stage import FinalStage
from streamer.core.live_stage import END, SILENCE, LiveStage
from streamer.fleet import records
from streamer.fleet.partition import Partition
from streamer.fleet.records import TICK_S, Delivery, NewerFormat, Tick
from streamer.runtime.throttle import Throttle
from streamer.storage.packing import pack, unpack
from tests.support import home
from tests.support.items import assert_settled, by_id, cut, load, of, rows, run
from tests.support.state_store import Store

MOVEMENT = "analysis=movement"


class Worker:
    def __init__(self, *overrides, store=None, offset=0):
        self.partition = Partition(load_settings(None, overrides or [MOVEMENT]), Throttle())
        self.store, self.offset = Store(store or {}), offset
        self.sites = set()

    def take(self, values):
        events = []
        for value in values:
            for site, event in self.partition.take(self.store, self.offset, value):
                self.sites.add(site)
                events.append(event)
            self.offset += 1
        return events

    def successor(self, *overrides):
        return Worker(*overrides, store=self.store, offset=self.offset)


def sent(items, subject="p", site="main"):
    return [records.write(Delivery(site, subject, pack(item))) for item in items]


def ticks(seconds, site="main"):
    return [records.write(Tick(site, TICK_S))] * round(seconds / TICK_S)


@pytest.fixture(scope="module")
def drinking(data):
    return load(data / "drinking" / "drinking_1.h5")


@pytest.fixture(scope="module")
def chunks(drinking):
    return cut(rows(drinking, 0, 4000), 25)


@pytest.fixture(scope="module")
def expected(chunks):
    events = run(chunks, MOVEMENT)
    assert len(of(events, "movement")) > 5
    return events


@pytest.mark.parametrize("at", [1, 57, 160])
def test_a_successor_goes_on_exactly(chunks, expected, at):
    values, first = sent([*chunks, END]), Worker()
    assert first.take(values[:at]) + first.successor().take(values[at:]) == expected


def test_memory_is_not_trusted_after_a_rollback(chunks, expected):
    values, worker = sent([*chunks, END]), Worker()
    before = worker.take(values[:50])
    committed = Store(worker.store)
    assert worker.take(values[50:120])
    worker.store, worker.offset = committed, 50
    assert before + worker.take(values[50:]) == expected


def test_memory_is_not_trusted_after_another_worker_had_the_partition(chunks, expected):
    values, worker = sent([*chunks, END]), Worker()
    events = worker.take(values[:50])
    other = worker.successor()
    events += other.take(values[50:100])
    worker.store, worker.offset = other.store, other.offset
    assert events + worker.take(values[100:]) == expected


def test_records_that_the_state_already_holds_are_skipped(chunks, expected):
    values, worker = sent([*chunks, END]), Worker()
    assert worker.take(values) == expected
    worker.offset = 100
    assert worker.take(values[100:]) == []


def test_a_message_writes_little_and_a_finished_recording_leaves_no_samples(chunks):
    worker = Worker()
    worker.take(sent(chunks[:-1]))
    before = worker.store.written
    worker.take(sent(chunks[-1:]))
    assert worker.store.written - before < len(pack(chunks[-1])) + 150
    assert worker.store.size > 4000 * 3 * 8
    worker.take(sent([END]))
    assert set(worker.store) <= {b"place", b"open", b"carry/p"}
    assert worker.store.size < 2000


def test_silence_closes_the_windows_even_on_a_worker_that_never_heard_the_subject(chunks):
    first = Worker()
    events = first.take(sent(chunks) + ticks(20))
    second = first.successor()
    assert second.take(ticks(10)) == []
    closing = second.take(ticks(TICK_S))
    assert closing
    assert events + closing == run([*chunks, SILENCE], MOVEMENT, finish=False)


def test_samples_keep_silence_away_and_other_sites_do_not_bring_it(chunks, expected):
    worker = Worker()
    values = sent(chunks[:60]) + ticks(29) + sent(chunks[60:90]) + ticks(29) + ticks(100, "other")
    assert worker.take(values + sent([*chunks[90:], END])) == expected
    assert worker.sites == {"main"}


def test_a_hole_stops_waiting_when_the_sender_is_idle(chunks):
    worker = Worker()
    assert not of(worker.take(sent([*chunks[:40], chunks[41]]) + ticks(1.5)), "gap")
    assert of(worker.take(ticks(1)), "gap")


def test_a_start_marker_outwaits_silence(chunks):
    worker = Worker(MOVEMENT, "windows.mode=markers")
    events = worker.take(sent([Marker("start")]) + ticks(100) + sent([*chunks, END]))
    assert of(events, "movement")
    assert events == run([Marker("start"), *chunks], MOVEMENT, "windows.mode=markers")


def test_a_subject_who_never_stops_is_renewed_and_the_state_stays_bounded(drinking):
    values = sent([*cut(drinking, 100), END])
    worker, events, sizes = Worker(MOVEMENT, "storage.recording_s=10"), [], []
    for value in values:
        events += worker.take([value])
        sizes.append(worker.store.size)
    assert max(sizes) < sum(map(len, values)) / 5
    assert_settled(events)
    first = Worker(MOVEMENT, "storage.recording_s=10")
    again = first.take(values[:170]) + first.successor(MOVEMENT, "storage.recording_s=10").take(values[170:])
    assert by_id(again) == by_id(events)


def test_what_a_dead_bridge_had_not_acknowledged_counts_once(chunks, expected):
    def deliveries(again):
        numbered = enumerate([*chunks, END], 1)
        return [records.write(Delivery("main", "p", pack(item), number, again)) for number, item in numbered]

    first = Worker()
    assert first.take(deliveries(again=False)) == expected
    assert first.successor().take(deliveries(again=True)[-30:]) == []
    assert Worker().take(deliveries(again=True)) == expected


def test_changed_settings_close_the_windows_under_the_old_ones(chunks, caplog):
    first = Worker(MOVEMENT, "windows.mode=whole")
    events = first.take(sent(chunks[:100]))
    events += first.successor(MOVEMENT).take(sent([*chunks[100:], END]))
    assert_settled(events)
    assert [e.start for e in of(events, "window") if e.data.get("reason") == "restart"] == [chunks[0].t0]
    assert "the settings have changed" in caplog.text


def test_bad_records_are_refused_and_cost_nothing_else(chunks, expected, caplog):
    too_fast = Chunk("imu", chunks[0].channels, chunks[0].samples, 0.0, 1e6)
    bad = [
        b"",
        b'{"t0": 1}',
        sent(chunks[:1])[0][:-9],
        records.write(Delivery("main", "p", b"\x01")),
        records.write(Delivery("no/topic", "p", pack(END))),
        *sent([too_fast]),
        *sent(chunks[:1], subject="q"),
    ]
    worker = Worker(MOVEMENT, "limits.subjects=1")
    assert worker.take(sent(chunks[:50]) + bad + sent([*chunks[50:], END])) == expected
    for cause in ("no bridge wrote", "damaged record", "limits.rate_hz", "limits.subjects"):
        assert cause in caplog.text


def test_a_fault_in_one_pipeline_does_not_stop_the_partition(chunks, monkeypatch, caplog):
    feed = LiveStage.feed

    def faulty(self, item, defer=False):
        if item == Marker("trip"):
            raise RuntimeError("a bug")
        return feed(self, item, defer)

    monkeypatch.setattr(LiveStage, "feed", faulty)
    events = Worker().take(sent([*chunks[:80], Marker("trip"), *chunks[80:], END]))
    assert_settled(events)
    assert of(events, "movement")[-1].start > chunks[80].t0
    assert "p: starting afresh after RuntimeError" in caplog.text


def test_a_worker_takes_over_from_format_1(chunks, expected):
    def older(item):
        fields = msgspec.msgpack.decode(pack(item))
        delivery = Delivery("main", "p", msgspec.msgpack.encode(fields[:8]))
        return b"KSF\x01" + msgspec.msgpack.encode(delivery)

    first = Worker()
    events = first.take(map(older, chunks[:80]))
    first.store[b"place"] = msgspec.msgpack.encode([1, 79])
    second = first.successor()
    assert by_id(events + second.take(sent([*chunks[80:], END]))) == by_id(expected)
    assert msgspec.msgpack.decode(second.store[b"place"])[0] == 2


def test_the_state_keeps_that_stamps_count_uptime():
    worker = Worker()
    worker.take(sent([Chunk("a", ("x",), np.ones((2, 1)), t=np.array([3, 3.1]), arrival=1.7e9, uptime=True)]))
    assert unpack(worker.store[b"item/0/p"]).uptime


def test_the_formats_stay_readable_and_newer_ones_are_not_skipped():
    assert records.read(b"KSF\x01\x96\x00\xa1s\xa1p\xc4\x01x\x07\xc3") == Delivery("s", "p", b"x", 7, True)
    assert records.read(b"KSF\x01\x93\x01\xa1s\x02") == Tick("s", 2.0)
    assert records.read(b"KSF\x02\x93\x01\xa1s\x02") == Tick("s", 2.0)
    with pytest.raises(NewerFormat):
        Worker().take([b"KSF\x03"])
    with pytest.raises(NewerFormat):
        Worker(store={b"place": msgspec.msgpack.encode([3, 0])}).take(ticks(1))


def test_each_subject_keeps_their_own_height_from_worker_to_worker(chunks, tmp_path, monkeypatch, caplog):
    heights, finalize = [], FinalStage.run

    def noting(stage, closed, *more):
        heights.append((closed.window.subject, closed.window.person.height_m))
        return finalize(stage, closed, *more)

    def to_all(items):
        return [value for subject in ("anna", "bruno", "carl") for value in sent(items, subject)]

    monkeypatch.setattr(FinalStage, "run", noting)
    whole, table = (MOVEMENT, "windows.mode=whole"), tmp_path / "people.csv"
    table.write_text("subject,height_m\nanna,1.6125\nbruno,1.8875\n")
    first = Worker(*whole, f"participants={table}")
    first.take(to_all(chunks[:10]))
    assert caplog.text.count("no row for") == caplog.text.count("no row for the subject carl") == 1
    assert [key for key, value in first.store.items() if b"1.6125" in value] == [b"settings/anna"]
    assert not any(b"people.csv" in value for value in first.store.values())

    without_table = first.successor(*whole)
    without_table.take(to_all(chunks[10:20]))
    assert heights == []

    table.write_text("subject,height_m\nanna,1.65\nbruno,1.8875\ndora,1.7\n")
    corrected = without_table.successor(*whole, f"participants={table}")
    corrected.take(to_all([*chunks[20:30], END]))
    corrected.successor(*whole).take(to_all([*chunks[30:40], END]))
    ending = [("anna", 1.65), ("bruno", 1.8875), ("carl", None)]
    assert heights == [("anna", 1.6125), *ending, *ending]


def test_a_days_totals_outlast_workers_silences_and_renewals():
    spells, overrides = home.three_days()[2:], (*home.IN_ROME, "storage.recording_s=20")
    worker, events = Worker(*overrides), []
    for each in spells:
        values = sent(home.sent(each, size=25))
        for part in (values[:60], values[60:], ticks(40)):
            events += (worker := worker.successor(*overrides)).take(part)
    assert len(by_id(events)) == len(events)
    home.assert_same_totals(home.totals(events), home.totals(run(home.sent(*spells), *home.IN_ROME)))
