"""Days at home, sent over a real broker to a gateway that is killed, falls silent and deletes what is old."""

import json
import os

from streamer.core.live_stage import END
from tests.support.command import Running, analyze, once_per_id, parse, pick
from tests.support.home import IN_ROME, assert_same_totals, at, sent, three_days, totals
from tests.support.items import run
from tests.support.plain_client import PlainClient

HEIGHT = ("--height", 1.75)
MACHINE_IN_ROME = os.environ | {"TZ": "Europe/Rome"}


def send(client, chunks):
    for chunk in chunks:
        message = {"t0": chunk.t0, "rate_hz": chunk.rate_hz, "channels": chunk.channels}
        client.send("p", json.dumps(message | {"samples": chunk.samples.tolist()}), topic="samples/imu")


def written(folder):
    path = folder / "out" / "events.jsonl"
    return parse(path.read_text()) if path.exists() else []


def has_decided(folder, t):
    return any(event["decided_at"] >= t for event in written(folder))


def test_three_days_with_kills_a_silence_and_retention_give_the_totals_of_analyze(broker, tmp_path):
    chunks = sent(*three_days())
    expected = totals(run(chunks, *IN_ROME))
    command = ("run", "--mqtt", broker.url, "--out", "out", *HEIGHT, "--set", "storage.keep_gb=1e-6")
    command += ("--set", "storage.recording_s=1200")
    # In a walk, in the walk across midnight, and as summer time begins.
    kills = [at(clock) for clock in ("2026-03-28 09:01:10", "2026-03-29 00:00:15", "2026-03-29 03:00:17")]
    done = 0
    with PlainClient(broker) as client:
        for kill in kills:
            with Running(tmp_path, *command, env=MACHINE_IN_ROME) as gateway:
                gateway.ready()
                until = sum(chunk.t0 < kill for chunk in chunks)
                send(client, chunks[done:until])
                done = until
                gateway.until(lambda kill=kill: has_decided(tmp_path, kill - 3))
        send(client, chunks[done : (done := sum(chunk.t0 < at("2026-03-30") for chunk in chunks))])
        with Running(tmp_path, *command, env=MACHINE_IN_ROME) as gateway:
            gateway.until(lambda: has_decided(tmp_path, chunks[done - 1].t0 - 20))
            gateway.stop()
        with Running(tmp_path, *command, "--set", "windows.silence_s=2", env=MACHINE_IN_ROME) as gateway:
            gateway.ready()
            send(client, chunks[done:])
            gateway.until(lambda: totals(written(tmp_path)).get("2026-03-30") == expected["2026-03-30"])
            gateway.until(lambda: "deleted" in gateway.log)
            gateway.stop()
    events = written(tmp_path)
    assert len(once_per_id(events)) == len(events)
    assert_same_totals(totals(events), expected)


def test_stored_recordings_analysed_again_add_up_with_the_new_height(broker, tmp_path):
    spells = three_days()[3:]
    with Running(tmp_path, "run", "--mqtt", broker.url, "--out", "out", env=MACHINE_IN_ROME) as gateway:
        gateway.ready()
        with PlainClient(broker) as client:
            for each in spells:
                send(client, sent(each))
                client.mark("p", END.label)
            gateway.until(lambda: len(list(tmp_path.glob("out/recordings/p/*.h5"))) == len(spells))
        gateway.stop()
    paths, live = sorted(tmp_path.glob("out/recordings/p/*.h5")), pick(written(tmp_path), "day")
    assert pick(analyze(*paths), "day") == live and totals(live)["2026-03-29"]["distance_m"] is None
    assert totals(analyze(paths[0], paths[2]))["2026-03-29"] == totals(analyze(*paths[:3]))["2026-03-29"]
    backwards = totals(analyze(*paths[::-1]))
    assert all(backwards[date]["steps"] == day["steps"] for date, day in totals(live).items())
    assert_same_totals(totals(analyze(*paths, *HEIGHT)), totals(run(sent(*spells), *IN_ROME)))
