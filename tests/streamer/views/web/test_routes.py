import asyncio
import re
from types import SimpleNamespace

import msgspec
import pytest

from replay import simulate
from streamer.runtime.service import Service, Sources
from streamer.views.web import routes
from streamer.views.web.monitoring import metrics, problems
from streamer.views.web.viewer import Viewer
from tests.support.manual import read
from tests.support.mqtt import until
from tests.support.web import idle_service, site, status


def send(processor, seconds=4, name="p01"):
    for item in simulate(seconds=seconds, sensors=["right_wrist"]).recording.items(0.5):
        processor.accept(name, msgspec.structs.replace(item, arrival=1.0))


async def read_metrics(client):
    async with client.get("/metrics") as response:
        assert response.headers["Content-Type"].startswith("text/plain; version=0.0.4")
        lines = (await response.text()).splitlines()
    typed = {line.split()[2] for line in lines if line.startswith("# TYPE")}
    samples = [re.fullmatch(r"((\w+)(?:{.+})?) (\S+)", line) for line in lines if line[0] != "#"]
    assert {sample[2] for sample in samples} <= typed
    return {sample[1]: float(sample[3]) for sample in samples}


async def test_metrics_count_what_happened():
    async with site() as web:
        send(web.processor)
        web.processor.refuse("topic", "no good")
        web.service.monitor.lag_s = 4.5
        found = await read_metrics(web.client)
    expected = {"samples_total": 400, "refused_total": 1, "subjects": 1, "subjects_silent": 1, "healthy": 1}
    expected |= {"lag_seconds": 4.5, "storing": 0, 'events_total{type="sensor",status="final"}': 1}
    assert {name: found[f"kinestream_{name}"] for name in expected} == expected


async def test_health_names_each_problem():
    async def health():
        async with web.client.get("/healthz") as response:
            body = await response.json()
        assert (response.status, body["status"]) == ((503, "unhealthy") if body["problems"] else (200, "ok"))
        return list(body["problems"])

    async with site() as web:
        service = web.service
        service.ready.clear()
        assert await health() == ["starting"]
        service.ready.set()
        service.monitor.lag_s = 30
        assert await health() == []  # a slow sender
        service.monitor.load = 0.9
        assert await health() == ["lag"]
        service.monitor.lag_s = 0
        web.processor.writer = SimpleNamespace(failure="disk is full", backed_up=False)
        assert await health() == ["storage"]
        web.processor.writer = None
        service.stop.set()
        assert await health() == ["stopping"]


async def test_a_missing_broker_is_a_problem_and_the_manual_lists_every_metric(broker):
    async with idle_service() as idle:
        service = Service(idle.processor, Sources(broker.url), "test", asyncio.Event())
        service.ready.set()
        assert list(problems(service)) == ["broker"]
        names = re.findall(r"# TYPE (\w+)", metrics(service, "1"))
    manual = read("dashboard.md")
    assert sorted(names) == sorted(re.findall(r"`((?:kinestream|process)_\w+)", manual))


async def test_markers_open_a_window_and_bad_ones_are_refused():
    async with site("windows.mode=markers") as web:

        def post(**marker):
            return status(web.client.post("/internal/marker", json=marker))

        assert await post(subject="p01", label="start") == 404
        send(web.processor)
        for label in (None, 5, " ", "x" * 3000, "\ud800"):
            assert await post(subject="p01", label=label) == 400
        assert await status(web.client.post("/internal/marker", data=b"\xff{")) == 400
        assert await post(subject="p01", label="x" * 100_000) == 413
        assert web.processor.event_counts["window", "final"] == 0
        assert await post(subject="p01", label="start") == 204
        send(web.processor, seconds=6)
        assert web.processor.subjects["p01"].live.tracks[0].open_since == pytest.approx(3.99)
        web.service.stop.set()
        assert await post(subject="p01", label="stop") == 503


async def test_a_page_gets_only_the_frames_it_asks_for_and_is_dropped_when_it_stalls(monkeypatch):
    frames, frame = [], Viewer.frame
    monkeypatch.setattr(Viewer, "frame", lambda *args: frames.append(frame(*args)) or frames[-1])
    monkeypatch.setattr(routes, "_STALLED_S", 1.0)
    async with site() as web:
        send(web.processor)
        async with web.client.ws_connect("/internal/live") as live:
            await live.send_json({"subject": None})
            await until(lambda: frames)
            send(web.processor, seconds=20)
            assert len([message async for message in live]) == 2  # the greeting and one frame
    assert len(frames) == 1


async def test_only_so_many_pages_are_served(monkeypatch):
    monkeypatch.setattr(routes, "MOST_VIEWERS", 1)
    async with site() as web, web.client.ws_connect("/internal/live") as first:
        await first.receive()
        async with web.client.ws_connect("/internal/live") as second:
            assert "Too many" in (await second.receive()).extra
        await first.send_str("no JSON")
        assert [message async for message in first] == []
        async with web.client.ws_connect("/internal/live") as third:
            assert "hello" in await third.receive_json()
