"""For rounds of tuning: decoding and the processor in this process, without a broker or storage."""

import asyncio
import cProfile
import io
import itertools
import pstats
import threading
import time

from benchmarks.speed import ROOT, Bench, section
from benchmarks.speed._walkers import T0, Walkers
from benchmarks.validate import table
from streamer import load_settings
from streamer.runtime.processor import Processor
from streamer.storage.crash_guard import CrashLoopGuard
from streamer.transports.mqtt.payloads import Decoder

TITLE = "The core alone"
_PARTS = ("Decoding", "Live stage", "Finals")
_LINES = 30


async def _round(messages: list[tuple[str, bytes]], profiles: list[cProfile.Profile]) -> list[float]:
    """CPU seconds for each of the parts. `profiles`, if any, get the live stage and the finals."""
    settings = load_settings()
    decode = Decoder(settings.senders, settings.map, settings.limits).decode
    processor = Processor(settings, None, CrashLoopGuard(None))
    marks = [time.process_time()]
    decoded = [pair for topic, payload in messages for pair in decode(topic, payload, T0)]
    marks.append(time.process_time())
    if profiles:
        profiles[0].enable()
    for subject, item in decoded:
        processor.accept(subject, item)
    marks.append(time.process_time())
    if profiles:
        profiles[0].disable()
        threading.setprofile(lambda *_: profiles[1].enable())  # the analysis thread is yet to start
    await processor.close()
    threading.setprofile(None)
    marks.append(time.process_time())
    if not processor.event_counts["foot_contact", "final"] or processor.counts["refused"]:
        raise RuntimeError("messages were refused, or no steps were found")
    return [after - before for before, after in itertools.pairwise(marks)]


def _hottest(title: str, profile: cProfile.Profile) -> str:
    text = io.StringIO()
    pstats.Stats(profile, stream=text).sort_stats("tottime").print_stats(_LINES)
    return f"```text\n{title}: {text.getvalue().replace(f'{ROOT}/', '').strip()}\n```"


def report(bench: Bench) -> str:
    subjects, seconds = bench.size((40, 30), (4, 10))
    messages = [(topic.decode(), payload) for topic, payload in Walkers(subjects, bench.quick).first(seconds)]
    rounds = [asyncio.run(_round(messages, [])) for _ in range(3)]
    costs = [min(times) / len(messages) * 1e6 for times in zip(*rounds, strict=True)]
    profiles = [cProfile.Profile(), cProfile.Profile()] if bench.profile else []
    if profiles:
        asyncio.run(_round(messages, profiles))
    return section(
        f"CPU per message for {subjects} standard subjects and {seconds} s; the least of 3 rounds.",
        table([*_PARTS, "In all"], [[f"{cost:.1f} µs" for cost in (*costs, sum(costs))]]),
        *map(_hottest, _PARTS[1:], profiles),
    )
