"""A simulated person who wears one sensor, on the lower back."""

from dataclasses import replace

import msgspec

from replay import Chunk, simulate


def on_the_back(*script, gyroscope=True, subject="p"):
    """The recording, with the sensor strapped on at random, and its truth."""
    simulation = simulate(script, sensors=["lumbar"], random_mounting=True, subject=subject)
    whole = simulation.recording
    if gyroscope:
        return whole, simulation.truth
    (stream,) = whole.streams
    kept = stream.channels[:3]

    def read(chunk_s):
        for item in whole.items(chunk_s):
            is_chunk = isinstance(item, Chunk)
            yield (
                msgspec.structs.replace(item, channels=kept, samples=item.samples[:, :3])
                if is_chunk
                else item
            )

    return replace(whole, streams=(replace(stream, channels=kept),), _read=read), simulation.truth
