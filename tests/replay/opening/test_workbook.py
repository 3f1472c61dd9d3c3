from datetime import datetime, timedelta

import pytest

from replay import InputError
from replay.formats.common.source import FileSource
from replay.opening.workbook import sheets as workbook
from tests.support.workbooks import compound, ods, xls, xlsb, xlsx, zipped

CELLS = {(1, 1): "time", (1, 2): "Gyro, X (°/s)", (2, 1): 1000.0, (2, 2): 0.1 + 0.2}
ENCRYPTED_ODS = zipped(
    {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:encryption-data/>",
    }
)
each_format = pytest.mark.parametrize("write", [xlsx, xlsb, ods, xls])


@pytest.fixture
def saved(tmp_path):
    def save(content, name="export"):
        (tmp_path / name).write_bytes(content)
        return FileSource.of(tmp_path / name)

    return save


@each_format
def test_each_sheet_that_has_cells_becomes_text_from_a1_on(saved, write):
    source = saved(write({"Données": CELLS, "Empty": {}, "Last": {(0, 0): -1e-7}}))
    text = ',,\n,time,"Gyro, X (°/s)"\n,1000,0.30000000000000004\n'
    assert workbook.is_workbook(source)
    assert workbook.sheets(source) == [("Données", text.encode()), ("Last", b"-1e-07\n")]


def test_stamps_keep_their_fractions_and_their_form_at_midnight(saved):
    midnight, step = datetime(2024, 3, 5), timedelta(milliseconds=10)
    cells = {(0, 0): midnight - step, (1, 0): midnight, (0, 1): timedelta(hours=30) + step, (1, 1): step}
    assert workbook.sheets(saved(xlsx({"a": cells})))[0][1].split() == [
        b"2024-03-04T23:59:59.990000,30:00:00.010000",
        b"2024-03-05T00:00:00.000000,00:00:00.010000",
    ]


def test_other_archives_and_documents_are_no_workbooks(saved):
    others = [
        zipped({"Accelerometer.csv": "x", "book.xlsx": xlsx({"a": CELLS})}),
        zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
        zipped({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": ""}),
        zipped({"Accelerometer.csv": "x"})[:50],
        compound("WordDocument", b""),
        b"time,x\n",
        b"",
    ]
    assert not any(workbook.is_workbook(saved(content)) for content in others)


@pytest.mark.parametrize("write", [xlsx, xlsb, ods])
def test_a_cell_far_away_is_refused_before_the_library_is_started(saved, write, monkeypatch):
    monkeypatch.delattr(workbook, "_converted")
    with pytest.raises(InputError, match="row 1,000,001 and column 16,001"):
        workbook.sheets(saved(write({"a": CELLS | {(1_000_000, 16_000): 1.0}})))


def test_a_style_far_away_is_no_cell(saved):
    assert workbook.sheets(saved(xlsx({"a": {(0, 0): 1.0, (1_000_000, 16_000): None}}))) == [("a", b"1\n")]


@pytest.mark.parametrize(
    ("write", "limit", "value", "words"),
    [
        (xlsx, "MOST_MEMBERS", 3, "more than 3 parts"),
        (xlsx, "MOST_UNPACKED_BYTES", 10_000, "unpacks to more than"),
        (xls, "MOST_UNPACKED_BYTES", 10_000, "unpacks to more than"),
        (xls, "MOST_CELLS", 1000, "more than 1,000 cells"),
    ],
)
def test_limits(saved, monkeypatch, write, limit, value, words):
    monkeypatch.setattr(workbook, limit, value)
    cells = {(0, 0): "x" * 20_000} if write is xlsx else {(200, 200): 1.0}
    with pytest.raises(InputError, match=words):
        workbook.sheets(saved(write({"a": cells})))


@pytest.mark.parametrize(
    "content",
    [xls({"a": CELLS}, password=True), compound("EncryptedPackage", b""), ENCRYPTED_ODS],
    ids=["xls", "xlsx", "ods"],
)
def test_a_password_is_named(saved, content):
    assert workbook.is_workbook(saved(content))
    with pytest.raises(InputError, match="password"):
        workbook.sheets(saved(content))


@each_format
def test_one_that_is_cut_short_is_refused_and_the_library_prints_nothing(saved, write, capfd):
    content = write({"a": CELLS})
    for length in (200, len(content) // 2, len(content) * 9 // 10):
        source = saved(content[:length], f"export.{write.__name__}")
        assert workbook.is_workbook(source)
        with pytest.raises(InputError, match="damaged"):
            workbook.sheets(source)
    assert capfd.readouterr() == ("", "")


def test_a_damaged_sheet_is_not_read_in_part(saved):
    content = bytearray(xlsx({"a": {(row, 0): row / 7 for row in range(500)}}))
    content[len(content) // 2] ^= 0xFF
    with pytest.raises(InputError, match="damaged"):
        workbook.sheets(saved(content))
