"""Plays a recording to an MQTT broker or as LSL streams."""

import asyncio
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from replay.items import Chunk, Marker, sample_times
from replay.recording import Recording, on_unix_time
from replay.timing.faults import Faults
from replay.timing.pacing import Paced, chunk_length, pace
from streamer.transports.lsl.outlet import LslSender

if TYPE_CHECKING:
    from streamer.settings.loading import Settings
    from streamer.transports.mqtt.sender import MqttSender

# What may be sent at once at the highest speed: an LSL inlet holds 360 s by default, and Mosquitto 1000
# messages.
_LSL_BACKLOG_S = 300.0
_MQTT_BACKLOG_MESSAGES = 750
_NO_FAULTS = Faults()


async def play(
    recording: Recording,
    url: str,
    settings: "Settings",
    speed: float = 1.0,
    *,
    loop: bool = False,
    faults: Faults = _NO_FAULTS,
    progress: Callable[[float], None] | None = None,
) -> None:
    """Send the recording to `url` (a broker's, or "lsl") and then the marker `end`, also when cancelled.

    `speed` may be infinite. `progress` is told how many seconds of the recording have been sent.
    """
    recording = on_unix_time(recording)
    # A lost or late chunk should be as long as a live sender's, whatever the speed.
    chunk_s = chunk_length(1.0 if faults.jitter_s or faults.drop or faults.reorder else speed)
    sender: LslSender | MqttSender
    if url.lower() == "lsl":
        sender, backlog_s = LslSender(recording, recording.subject), _LSL_BACKLOG_S
    else:
        from streamer.transports.mqtt import sender as mqtt

        sender = mqtt.MqttSender(url, settings.mqtt)
        backlog_s = _MQTT_BACKLOG_MESSAGES * chunk_s / len(recording.streams)
    paced = faults.apply(pace(recording, speed, loop=loop, chunk_s=chunk_s, backlog_s=backlog_s), speed)
    interruption: BaseException | None = None
    async with sender:
        try:
            await _send(paced, sender, recording, progress)
        except (asyncio.CancelledError, Exception) as error:
            interruption = error
        await sender.send(recording.subject, Marker("end"))
    if interruption:
        raise interruption


async def _send(
    paced: Iterator[Paced],
    sender: "LslSender | MqttSender",
    recording: Recording,
    progress: Callable[[float], None] | None,
) -> None:
    began = time.monotonic()
    for due, item in paced:
        if (wait := began + due - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        await sender.send(recording.subject, item)
        if progress and isinstance(item, Chunk):
            progress(float(sample_times(item)[-1]) - recording.start)
