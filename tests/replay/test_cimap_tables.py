import gzip

import numpy as np
import pytest

from algorithms.cimap import to_binary
from replay.cimap_tables import format_activation_table, format_codes, read_activation_table
from replay.errors import InputError
from tests.support.emg import EARLY, LATE

TABLE = {"Péroné_L": to_binary([EARLY, LATE]), "TA_R": to_binary([LATE])}
CLEAN = format_activation_table(TABLE).decode()
NUMBERS = ",".join(map(str, range(2000)))


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_activation_table(path)


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace("0", "0,00").replace("1", "1,00"),
    "spaces": CLEAN.replace(",", " "),
    "space after commas": CLEAN.replace(",", ", "),
    "floats": CLEAN.replace(",0", ",-0").replace(",1", ",1.000e+00"),
    "empty padding": CLEAN.replace("NaN", ""),
    "no padding": CLEAN.replace(",NaN", ""),
    "quotes": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing separators": each_line(lambda line: line + ",,"),
    "empty first column": each_line(lambda line: "," + line),
    "empty rows": "\n" + each_line(lambda line: line + "\n,,,\n  "),
    "named header": "Var1," + NUMBERS.replace(",", ",an") + "\n" + CLEAN,
    "numbered header": f",{NUMBERS}\n{CLEAN}",
    "titles": f"sep=,\nTrial 2, leg L\nWalk left\nDate,2024,3,1\nSubject,1\n{CLEAN}End of export\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_tables_as_people_save_them(tmp_path, way):
    np.testing.assert_equal(read(tmp_path, SAVED[way]), TABLE)


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("SO_L" + ",0" * 999 + ",2", r"row 3 \(SO_L\): column 1001 holds '2'"),
        ("SO_L" + ",0.31,-0.2" * 500, r"row 3 \(SO_L\): column 2 holds '0.31'"),
        ("SO_L" + ",on,off" * 500, r"row 3 \(SO_L\): column 2 holds 'on'"),
        ("SO_L" + ",1" * 1500, r"row 3 \(SO_L\): 1500 samples leave a partial cycle of 500"),
        ("SO_L,0,1", r"row 3 \(SO_L\): 2 samples leave a partial cycle"),
        ("SO_L,1,NaN" + ",1" * 998, r"row 3 \(SO_L\): column 3 is empty or NaN"),
        ("TA_R" + ",1" * 1000, "row 3: a second row for TA_R"),
        ("1" + ",1" * 999, "row 3: no label"),
        ('"SO_L\nnew"' + ",1" * 1000, "row 3: a quotation mark"),
    ],
    ids=range(9),
)
def test_a_bad_row_is_named(tmp_path, row, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, CLEAN + row)


@pytest.mark.parametrize(
    "row", ["biceps" + ",0.31,-0.2" * 500, "SO_L" + ",on,off" * 500, "SO_L,0,1"], ids=len
)
def test_a_bad_first_row_is_not_taken_for_a_header(tmp_path, row):
    with pytest.raises(InputError, match="row 1"):
        read(tmp_path, f"{row}\n{CLEAN}")


@pytest.mark.parametrize("content", ["", "muscle,s1,s2\n"])
def test_a_file_without_rows(tmp_path, content):
    with pytest.raises(InputError, match="no row of activations"):
        read(tmp_path, content)


def test_a_row_of_padding_has_no_cycles(tmp_path):
    assert read(tmp_path, CLEAN + "SO_L" + ",NaN" * 2000)["SO_L"].shape == (0, 1000)


@pytest.mark.parametrize("label", ["=1+1_L", "@SUM(1,2)", '-a"b;c_R'])
def test_a_formula_stays_text_and_reads_back(tmp_path, label):
    saved = format_activation_table({label: TABLE["TA_R"]})
    assert saved.lstrip(b'"').startswith(b"'")
    assert format_codes({label: []}).lstrip('"').startswith("'")
    assert list(read(tmp_path, saved)) == [label]


def test_true_and_false_are_activations(tmp_path):
    (tmp_path / "logical.csv").write_text("TA_L" + ",TRUE,False" * 500)
    assert read_activation_table(tmp_path / "logical.csv")["TA_L"].tolist() == [[True, False] * 500]
