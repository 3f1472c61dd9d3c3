import numpy as np
import pytest

from replay import Chunk, InputError
from streamer import Event, Pipeline, analyze
from tests.support.items import by_id, cut, load, of


def test_a_caller_may_reuse_its_array_and_gets_the_events_of_the_file(data):
    path = data / "drinking" / "drinking_1.h5"
    chunks, pipeline, reused, events = cut(load(path), 50), Pipeline("drinking_1"), np.empty((50, 3)), []
    chunks[100], chunks[101] = chunks[101], chunks[100]  # so that one is held back
    for chunk in chunks:
        samples = reused[: len(chunk.samples)]
        samples[:] = chunk.samples
        events += pipeline.process(Chunk(chunk.stream, list(chunk.channels), samples, chunk.t0, 100))
    events += pipeline.finish()
    assert len(of(events, "movement")) == 109
    assert by_id(events) == by_id([Event.from_json(event.to_json()) for event in analyze(path)])


def test_what_is_no_table_or_no_event_is_refused():
    with pytest.raises(InputError, match="tables of numbers"):
        Pipeline("p").process(Chunk("s", ("a", "b"), [[1, 2], [3]], 0.0, 100.0))
    with pytest.raises(ValueError, match="id"):
        Event.from_json("{}")
