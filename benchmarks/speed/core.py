"""For rounds of tuning: decoding and both stages in this process, without a broker or storage."""

import contextlib
import cProfile
import io
import itertools
import pstats
import time

from benchmarks.speed import ROOT, Bench, section
from benchmarks.speed._walkers import T0, Walkers
from benchmarks.validate import table
from streamer import load_settings
from streamer.core.driver import StageDriver
from streamer.core.final_stage import ClosedWindow
from streamer.core.live_stage import END
from streamer.transports.mqtt.payloads import Decoder

TITLE = "The core alone"
_PARTS = ("Decoding", "Live stage", "Finals")
_LINES = 30


def _round(messages: list[tuple[str, bytes]], profiles: list[cProfile.Profile]) -> list[float]:
    """CPU seconds for each of the parts. `profiles`, if any, get the live stage and the finals."""
    settings = load_settings()
    decode = Decoder(settings.senders, settings.map, settings.limits).decode
    marks = [time.process_time()]
    decoded = [pair for topic, payload in messages for pair in decode(topic, payload, T0)]
    drivers = {subject: StageDriver(subject, settings) for subject in dict(decoded)}
    decoded += [(subject, END) for subject in drivers]
    marks.append(time.process_time())
    with profiles[0] if profiles else contextlib.nullcontext():
        results = [
            result
            for subject, item in decoded
            if drivers[subject].admit(item)
            for result in drivers[subject].feed(item)
        ]
    marks.append(time.process_time())
    with profiles[1] if profiles else contextlib.nullcontext():
        closed = (result for result in results if isinstance(result, ClosedWindow))
        finals = [event for each in closed for event in drivers[each.window.subject].finalize(each).events]
    marks.append(time.process_time())
    if not any(event.type == "foot_contact" for event in finals):
        raise RuntimeError("no steps were found")
    return [after - before for before, after in itertools.pairwise(marks)]


def _hottest(title: str, profile: cProfile.Profile) -> str:
    text = io.StringIO()
    pstats.Stats(profile, stream=text).sort_stats("tottime").print_stats(_LINES)
    return f"```text\n{title}: {text.getvalue().replace(f'{ROOT}/', '').strip()}\n```"


def report(bench: Bench) -> str:
    subjects, seconds = bench.size((40, 30), (4, 10))
    messages = [(topic.decode(), payload) for topic, payload in Walkers(subjects, bench.quick).first(seconds)]
    rounds = [_round(messages, []) for _ in range(3)]
    costs = [min(times) / len(messages) * 1e6 for times in zip(*rounds, strict=True)]
    profiles = [cProfile.Profile(), cProfile.Profile()] if bench.profile else []
    if profiles:
        _round(messages, profiles)
    return section(
        f"CPU per message for {subjects} standard subjects and {seconds} s; the least of 3 rounds.",
        table([*_PARTS, "In all"], [[f"{cost:.1f} µs" for cost in (*costs, sum(costs))]]),
        *map(_hottest, _PARTS[1:], profiles),
    )
