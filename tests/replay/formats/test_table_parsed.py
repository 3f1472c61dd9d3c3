"""A table's text is parsed once, or again if there is no room to keep its numbers."""

import weakref

import numpy as np
import pytest

from replay import spool
from replay.formats.table.rows import RowReader
from tests.support.exports import HZ, axes, motion
from tests.support.files import read, samples, table

T, ACC, GYR, _ = motion()
UNITLESS = [*axes("Acc {}"), *axes("Gyro {}")]
BY_ROW = "time_s,sensor,acc_x (g),acc_y (g),acc_z (g),marker\n" + "".join(
    f"{row / 100},{sensor},0,{row % 7 / 100},1,{'go' * (row == 50)}\n"
    for row in range(300)
    for sensor in ("lumbar", "wrist")
)
TABLES = {
    "no units": (table(["time_s", *UNITLESS], T, ACC, np.degrees(GYR)), {}),
    "a counter": (table(["PacketCounter", *UNITLESS], np.arange(len(T)), ACC, GYR), {"rate_hz": HZ}),
    "sensors by row": (BY_ROW, {}),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_parsed_once_and_is_the_same_without_room(tmp_path, monkeypatch, name):
    passes, one_pass = [], RowReader.__iter__
    monkeypatch.setattr(RowReader, "__iter__", lambda reader: passes.append(reader) or one_pass(reader))
    monkeypatch.setattr(spool, "_spools", weakref.WeakSet())
    text, options = TABLES[name]
    once = read(tmp_path, text, **options)
    values = samples(once)
    assert len(passes) == 1
    monkeypatch.setattr(spool.BlockSpool, "add", lambda *_: False)
    again = read(tmp_path, text, **options)
    np.testing.assert_equal(samples(again), values)
    assert (again.streams, again.markers, again.notes) == (once.streams, once.markers, once.notes)
    assert len(passes) > 2


def test_a_thousands_comma_between_semicolons_does_not_split_its_cell(tmp_path):
    rows = "".join(f"{row / 100};1,{row:03}.5\n" for row in range(200))
    recording = read(tmp_path, "time_s;load\n" + rows)
    np.testing.assert_array_equal(recording.signal("load").values[:, 0], 1000.5 + np.arange(200))


@pytest.mark.parametrize("blank", [150, 199])
def test_an_empty_cell_at_the_edge_of_a_piece_keeps_its_place(tmp_path, monkeypatch, blank):
    monkeypatch.setattr("replay.formats.table.rows._PIECE_BYTES", 1)
    rows = "".join(f"{row / 100},{row},{'' if row == blank else row}\n" for row in range(200))
    values = read(tmp_path, "time_s,a,b\n" + rows).signal("a", "b").values
    expected = np.repeat(np.arange(200.0)[:, None], 2, axis=1)
    expected[blank, 1] = np.nan
    np.testing.assert_array_equal(values, expected)
