import numpy as np
from scipy.io import loadmat

from streamer.report.export import write_mat
from streamer.report.spool import SpooledTable


def test_a_table_of_many_batches_reads_back_with_columns_that_come_late(tmp_path):
    labels = ["", "a", "four", "eight ch", "Zoë ✓"]
    rows = [{"n": n, "label": labels[n % 5], "odd": bool(n % 2)} for n in range(2500)]
    rows[-1]["late"] = 0.5
    with (tmp_path / "spool").open("w+b") as spool:
        write_mat(tmp_path / "session.mat", [], {"rows": SpooledTable(spool, rows)}, print)
    table = loadmat(tmp_path / "session.mat", simplify_cells=True)["session"]["rows"]
    assert table["n"].tolist() == list(range(2500))
    assert table["odd"].tolist() == [row["odd"] for row in rows]
    assert ["".join(label) for label in table["label"]] == [row["label"] for row in rows]
    np.testing.assert_array_equal(table["late"], [np.nan] * 2499 + [0.5])
