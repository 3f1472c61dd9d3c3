"""Made-up `day` events, and a folder whose processor has emitted some."""

import asyncio
import contextlib
import time
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from streamer.analyses.day.events import EVENT_TYPES
from streamer.core.events import Event
from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.processor import Processor
from streamer.runtime.service import Service, Sources
from streamer.settings.loading import load_settings
from streamer.settings.stored import deciding
from streamer.storage.crash_guard import CrashLoopGuard
from streamer.storage.folder import Folder

ROME = ZoneInfo("Europe/Rome")
MEASURES = EVENT_TYPES[0].schema["properties"]["mobility"]["required"]


def at(day, hour=0.0):
    """The Unix time of a clock's hour in Rome."""
    return (datetime.fromisoformat(str(day)) + timedelta(hours=hour)).replace(tzinfo=ROME).timestamp()


def today():
    return datetime.now(ROME).date()


def totals(day=date(2026, 3, 28), until=14.5, subject="anna", **changes):
    """The totals of someone who put the sensor on at 7:00, up to a later hour."""
    data = {
        "date": str(day),
        "timezone": ROME.key,
        "length_s": at(day, 24) - at(day),
        "complete": until == 24,
        "late": False,
        "recorded_s": at(day, until) - at(day),
        "worn_s": at(day, until) - at(day, 7),
        "steps_counted_s": at(day, until) - at(day, 7),
        "rises_counted_s": at(day, until) - at(day, 7),
        "steps": 4210,
        "walking_s": 2880.0,
        "distance_m": 2412.5,
        "stand_ups": 31,
        "turns": 120,
        "steps_by_hour": [None] * 7
        + [210, 0, 4000]
        + [0 if hour < until else None for hour in range(10, 24)],
        "mobility": dict.fromkeys(MEASURES) | {"wb_10_30__walking_speed_mps__avg": 0.874},
        "worn_spans": [[at(day, 7), at(day, until)]],
        "off_body_spans": [[at(day), at(day, 7)]],
        "notes": [],
    }
    times = {"start": at(day), "end": at(day, until), "decided_at": at(day, until)}
    name = f"{subject} {day} {until}"
    return Event(id=name, subject=subject, type="day", status="final", **times, data=data | changes)


@contextlib.asynccontextmanager
async def service_in(folder, *overrides):
    """A processor without sources that stores in a folder."""
    settings = load_settings(overrides=overrides)
    with Folder(folder) as locked:
        locked.note_run(deciding(settings), time.time())
        with contextlib.closing(JournalWriter(locked, settings.storage)) as writer:
            processor = Processor(settings, writer, CrashLoopGuard(None))
            yield Service(processor, Sources(), "test", asyncio.Event())
            await processor.close()
            await writer.flush()


async def store(folder, *events):
    async with service_in(folder) as service:
        service.processor.emit(events)
