import asyncio
import signal

from streamer.runtime.event_loop import on_stop_signals


async def test_ctrl_break_stops_it_on_a_system_that_has_that(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)
    stop = asyncio.Event()
    with on_stop_signals(stop.set):
        signal.raise_signal(signal.SIGBREAK)
        await asyncio.sleep(0)
    assert stop.is_set()
