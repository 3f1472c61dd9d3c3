import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.core.streams.buffer import RingBuffer


@given(
    st.lists(st.integers(0, 40), max_size=20), st.integers(0, 300), st.integers(0, 300), st.integers(0, 300)
)
def test_it_reads_back_what_it_still_holds(sizes, forget, first, stop):
    table, buffer = np.arange(2.0 * sum(sizes)).reshape(-1, 2), RingBuffer(2, 16)
    for rows in np.split(table, np.cumsum(sizes[:-1], dtype=int)):
        buffer.append(rows)
    buffer.forget_before(forget)
    assert min(forget, len(table)) - 17 < buffer.first <= forget
    assert np.array_equal(buffer.read(first, stop), table[max(first, buffer.first) : stop])


def test_a_view_never_changes_and_cannot_be_changed():
    buffer = RingBuffer(1, 8)
    buffer.append(np.ones((5, 1)))
    (view,) = buffer.views(0, 5)
    for _ in range(100):
        buffer.append(np.zeros((3, 1)))
        buffer.forget_before(buffer.count)
    assert view.tolist() == [[1.0]] * 5
    assert buffer.nbytes == 64
    with pytest.raises(ValueError, match="read-only"):
        view[0] = 2
