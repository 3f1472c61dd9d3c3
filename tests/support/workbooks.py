"""Workbooks in each format, with no more parts than a reader needs. A sheet is {(row, column): value}."""

import io
import struct
import zipfile
from datetime import datetime, timedelta

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_STYLES = """<styleSheet><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd hh:mm:ss.000"/></numFmts>
<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="46"/></cellXfs></styleSheet>"""


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text, zipfile.ZIP_STORED if name == "mimetype" else None)
    return content.getvalue()


def _rows(cells):
    rows = {}
    for (row, column), value in sorted(cells.items()):
        rows.setdefault(row, []).append((column, value))
    return rows.items()


def _package(suffix, index, parts, others):
    def relations(kind, targets):
        each = (
            f'<Relationship Id="r{n}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
            for n, target in enumerate(targets)
        )
        return f"<Relationships>{''.join(each)}</Relationships>"

    targets = [f"worksheets/sheet{n}.{suffix}" for n in range(len(parts))]
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": relations("officeDocument", [f"xl/workbook.{suffix}"]),
            f"xl/workbook.{suffix}": index,
            f"xl/_rels/workbook.{suffix}.rels": relations("worksheet", targets),
            **{f"xl/{target}": part for target, part in zip(targets, parts, strict=True)},
            **others,
        }
    )


def xlsx(sheets):
    """A value of None is a cell that has only a style."""

    def letters(column):
        return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)

    def cell(row, column, value):
        start = f'<c r="{letters(column)}{row + 1}"'
        if isinstance(value, str):
            return f'{start} t="inlineStr"><is><t>{value}</t></is></c>'
        if isinstance(value, datetime):
            return f'{start} s="1"><v>{(value - datetime(1899, 12, 30)) / timedelta(1)!r}</v></c>'
        if isinstance(value, timedelta):
            return f'{start} s="2"><v>{value / timedelta(1)!r}</v></c>'
        return f'{start} s="1"/>' if value is None else f"{start}><v>{value!r}</v></c>"

    def sheet(cells):
        rows = (
            f'<row r="{n + 1}">{"".join(cell(n, *each) for each in row)}</row>' for n, row in _rows(cells)
        )
        return f'<worksheet><dimension ref="A1"/><sheetData>{"".join(rows)}</sheetData></worksheet>'

    listed = "".join(f'<sheet name="{name}" sheetId="{n + 1}" r:id="r{n}"/>' for n, name in enumerate(sheets))
    index = f'<workbook xmlns:r="{_RELATIONS}"><sheets>{listed}</sheets></workbook>'
    return _package("xml", index, [sheet(cells) for cells in sheets.values()], {"xl/styles.xml": _STYLES})


def xlsb(sheets):
    def record(kind, body=b""):
        head = (bytes([n] if n < 128 else [n & 127 | 128, n >> 7]) for n in (kind, len(body)))
        return b"".join(head) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        kind, body = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        return record(kind, struct.pack("<II", column, 0) + body)

    def sheet(cells):
        rows = (
            record(0, struct.pack("<I13x", n)) + b"".join(cell(*each) for each in row)
            for n, row in _rows(cells)
        )
        return record(129) + record(148, bytes(16)) + record(145) + b"".join(rows) + record(146) + record(130)

    listed = (
        record(156, struct.pack("<II", 0, n + 1) + text(f"r{n}") + text(name))
        for n, name in enumerate(sheets)
    )
    index = record(131) + record(143) + b"".join(listed) + record(144) + record(157, bytes(26)) + record(132)
    return _package("bin", index, [sheet(cells) for cells in sheets.values()], {})


def ods(sheets):
    """Each sheet ends in a million empty rows, as LibreOffice writes them."""

    def empty_rows(count):
        cells = '<table:table-cell table:number-columns-repeated="1024"/>'
        return f'<table:table-row table:number-rows-repeated="{count}">{cells}</table:table-row>' * (
            count > 0
        )

    def sheet(name, cells):
        text, next_row = "", 0
        for number, row in _rows(cells):
            text += empty_rows(number - next_row) + "<table:table-row>"
            next_row, next_column = number + 1, 0
            for column, value in row:
                skipped, next_column = column - next_column, column + 1
                text += f'<table:table-cell table:number-columns-repeated="{skipped}"/>' * (skipped > 0)
                kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value!r}"'
                text += (
                    f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"
                )
            text += "</table:table-row>"
        return f'<table:table table:name="{name}">{text}{empty_rows(1_048_576 - next_row)}</table:table>'

    tables = "".join(sheet(*each) for each in sheets.items())
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content><office:spreadsheet>{tables}</office:spreadsheet>"
            "</office:document-content>",
        }
    )


def compound(name, stream):
    """A compound file with one stream, of up to 60 kB."""
    stream = stream.ljust(max(4096, len(stream) + -len(stream) % 512), b"\0")
    end, sectors = -2, len(stream) // 512

    def entry(name, kind, child, start, size):
        spelt = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", spelt, len(spelt), kind, 1, -1, -1, child, start, size)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x10i", 62, 3, 0xFFFE, 9, 6, 0, 1, sectors + 1, 0, 4096, end, 0, end, 0, 0
    )
    table = struct.pack(f"<{sectors + 2}i", -3, *range(2, sectors + 1), end, end)
    directory = entry("Root Entry", 5, 1, end, 0) + entry(name, 2, -1, 1, len(stream))
    return header.ljust(512, b"\xff") + table.ljust(512, b"\xff") + stream + directory.ljust(512, b"\0")


def xls(sheets, password=False):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(row, column, value):
        place = struct.pack("<3H", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, place + struct.pack("<d", value))

    def index(starts):
        listed = (
            record(0x85, struct.pack("<IHBB", start, 0, len(name), 1) + name.encode("utf-16-le"))
            for start, name in zip(starts, sheets, strict=True)
        )
        return begin(5) + record(0x2F, b"\x01\0" + bytes(52)) * password + b"".join(listed) + record(0xA)

    parts = [
        begin(0x10) + b"".join(cell(*at, value) for at, value in sorted(cells.items())) + record(0xA)
        for cells in sheets.values()
    ]
    starts = [len(index([0] * len(parts))) + sum(map(len, parts[:n])) for n in range(len(parts))]
    return compound("Workbook", index(starts) + b"".join(parts))
