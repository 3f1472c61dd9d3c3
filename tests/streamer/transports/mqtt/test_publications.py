import pytest

from streamer.transports.mqtt import publications
from streamer.transports.mqtt.publications import Publication, Publications
from streamer.transports.mqtt.refusals import HangUps


class Recorded(Publications):
    def __init__(self):
        super().__init__(v5=True, hang_ups=HangUps())
        self.lost = []

    def send(self, payload, retain=False):
        def on_refused(topic, reason, for_good):
            self.lost += [payload] * for_good

        taken = self.add(Publication(("t", payload), retain, None, on_refused))
        self.due()
        return taken

    def answer(self, payload, reason=0):
        (packet_id,) = [key for key, sent in self.in_flight.items() if sent.message[1] == payload]
        self.on_puback(packet_id, reason)


def test_a_packet_id_in_flight_is_not_used_again_when_the_ids_wrap():
    sent = Recorded()
    sent.send(b"unanswered")
    for _ in range(66_000):
        sent.send(b"other")
        sent.answer(b"other")
    assert [publication.message[1] for publication in sent.in_flight.values()] == [b"unanswered"]


@pytest.mark.parametrize(
    ("reason", "others_pass", "patience_s", "lost"),
    [(0x80, True, 0, True), (0x80, True, 600, False), (0x80, False, 0, False), (0x97, True, 0, False)],
)
def test_a_refusal_without_a_cause_is_final_once_others_have_long_passed(
    reason, others_pass, patience_s, lost, monkeypatch
):
    monkeypatch.setattr(publications, "_PATIENCE_S", patience_s)
    sent = Recorded()
    sent.send(b"refused")
    for _ in range(101):
        assert not sent.lost
        sent.answer(b"refused", reason)
        if others_pass:
            sent.send(b"other")
            sent.answer(b"other")
        sent.retry()
        sent.due()
    assert sent.lost == [b"refused"] * lost and len(sent.in_flight) == 1 - lost


def test_a_refused_status_does_not_come_after_a_newer_one():
    sent = Recorded()
    sent.send(b"online", retain=True)
    sent.answer(b"online", 0x97)
    sent.send(b"offline", retain=True)
    sent.retry()
    assert sent.due() == []


def test_refused_messages_count_against_the_bound(monkeypatch):
    monkeypatch.setattr(publications, "_MOST_UNSETTLED", 3)
    sent = Recorded()
    for _ in range(3):
        assert sent.send(b"x")
        sent.answer(b"x", 0x97)
    assert not sent.send(b"x")


def test_an_urgent_message_does_not_overtake_one_that_is_tried_again():
    sent = Recorded()
    for payload, reason in ((b"accepted", 0), (b"refused", 0x97)):
        sent.send(payload)
        sent.answer(payload, reason)
    sent.add(Publication(("t", b"usual"), False, None, print))
    sent.retry()
    sent.add(Publication(("t", b"urgent"), False, None, print, urgent=True))
    assert [each.message[1] for each in sent.waiting] == [b"refused", b"urgent", b"usual"]
