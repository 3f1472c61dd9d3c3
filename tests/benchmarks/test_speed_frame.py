import json
import sys

import pytest

from benchmarks import __main__ as command
from benchmarks.speed import Bench, fleet, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured
from benchmarks.speed._walkers import T0, Walkers, name
from benchmarks.speed.latency import deciding_message
from tests.support.broker import Mosquitto
from tests.support.needs import wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks read /proc")


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path, tmp_path / "cache", quick=True)


def test_the_page_has_a_place_for_every_section():
    page = (command.ROOT / "docs" / "performance.md").read_text(encoding="utf-8")
    for section in command.SECTIONS:
        assert command.updated(page, section, "New.").count("<!--") == page.count("<!--")


@pytest.mark.parametrize(("met", "code"), [(True, 0), (False, 1)])
def test_one_section_is_rewritten_and_a_missed_target_fails(tmp_path, monkeypatch, met, code):
    page = tmp_path / "page.md"
    page.write_text(command.updated(command.updated("# Title\n", "fleet", "Stale."), "cpu", "Kept."))
    monkeypatch.setattr(fleet, "report", lambda bench: verdict("fast", met))
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--only", "fleet", "--page", str(page)])
    assert command.main() == code
    text = page.read_text(encoding="utf-8")
    assert "Stale." not in text
    assert text.index(verdict("fast", met)) < text.index("Kept.")


def test_a_deciding_sample_is_traced_to_its_message():
    messages = list(Walkers(3, quick=True).first(2))
    for sample, t0 in ((0, 0.0), (129, 1.2), (130, 1.3)):
        topic, payload = messages[deciding_message({"subject": name(2), "decided_at": T0 + sample / 100}, 3)]
        assert (topic, json.loads(payload)["t0"]) == (b"kinestream/p0002/samples/imu", T0 + t0)


def test_the_generator_hears_all_that_it_sends(tmp_path):
    events = [{"number": number, "padding": "x" * 500} for number in range(300)]
    with Mosquitto(tmp_path) as broker, Client(broker.port, listen=True) as client:
        client.send((b"kinestream/p/events/test", json.dumps(event).encode()) for event in events)
        wait_for(lambda: client.listen(0.01) or len(list(client.events())) == len(events))
    assert [event for _, event in client.events()] == events
    assert len(client.sent) == len(client.acknowledged) == len(events)


def test_a_run_without_its_finals_gives_no_figure(bench):
    step = {"subject": "p", "type": "foot_contact", "status": "final", "start": T0 + 9}
    with Measured(bench, "echo", json.dumps(step)) as done:
        done.wait().check_analysed(1, 10)
    for subjects, seconds in ((2, 10), (1, 60)):
        with pytest.raises(RuntimeError, match="got their finals"):
            done.check_analysed(subjects, seconds)
