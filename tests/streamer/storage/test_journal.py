import contextlib

import numpy as np
import pytest

from replay import Chunk
from streamer.storage.journal import Batch, Journal
from streamer.storage.packing import pack


@pytest.mark.parametrize(("count", "most_rows"), [(1, 1), (21, 10), (333, 10), (40, 5000), (3, 50_000)])
def test_items_of_any_number_and_size_come_back_in_order(tmp_path, count, most_rows):
    rng = np.random.default_rng(count)
    packed = [
        pack(Chunk("imu", ("x",), rng.normal(size=(rows, 1)), 0.0, 100.0))
        for rows in rng.integers(most_rows // 2 + 1, most_rows + 1, count)
    ]
    with contextlib.closing(Journal(tmp_path / "journal.db")) as journal:
        journal.write(Batch(items=[(1, None, item) for item in packed]))
        assert [pack(item) for item in journal.items(journal.chain(journal.last_item(1)))] == packed
