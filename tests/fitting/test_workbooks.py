"""Each kind of workbook reads as its user sees it. A sheet: title, rows, hidden rows, hidden."""

import io
import struct
import tracemalloc
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import tbmix

FRAME = tbmix.example().assign(prevalence_sd=[30.0, 50.0])
HEADER, ETHIOPIA, UGANDA = list(FRAME.columns), *FRAME.values.tolist()
EXPECTED = tbmix.read_settings(FRAME)
ROWS = {1: HEADER, 2: ETHIOPIA, 3: UGANDA}
FORMULA, ERROR = "=(580-210)/3.92", "#DIV/0!"


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows, hidden_rows, hidden in sheets:
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if hidden else "visible"
        for number, row in rows.items():
            sheet.row_dimensions[number].hidden = number in hidden_rows
            for column, value in enumerate(row, start=1):
                sheet.cell(number, column, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(sheets):
    def cell(value):
        if value in (None, FORMULA):
            return f'<t:table-cell t:formula="of:{value}"/>' if value else "<t:table-cell/>"
        kind = '"string"' if isinstance(value, str) else f'"float" o:value="{value}"'
        kind = '"string" o:string-value="" t:formula="of:=1/0"' if value == ERROR else kind
        return f"<t:table-cell o:value-type={kind}><x:p>{value}</x:p></t:table-cell>"

    body, rest = "", '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    for title, rows, hidden_rows, hidden in sheets:
        body += f'<t:table t:name="{title}" t:style-name="{hidden}">'
        for before, number in zip([0, *rows], rows, strict=False):
            if gap := number - before - 1:
                body += f'<t:table-row t:number-rows-repeated="{gap}">{rest}'
            body += (
                f'<t:table-row t:visibility="{"collapse" if number in hidden_rows else "visible"}">'
            )
            body += "".join(map(cell, rows[number])) + rest
        body += "</t:table>"
    spaces = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in {"o": "office", "t": "table", "x": "text", "s": "style"}.items()
    )
    style = (
        '<s:style s:name="True" s:family="table"><s:table-properties t:display="false"/></s:style>'
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<o:document-content {spaces}><o:automatic-styles>{style}</o:automatic-styles>"
            f"<o:body><o:spreadsheet>{body}</o:spreadsheet></o:body></o:document-content>",
        )
    return file.getvalue()


def xls(sheets):
    """BIFF8 records, as the one stream of a compound file."""

    def record(kind, layout="", *values, tail=b""):
        body = struct.pack(f"<{layout}", *values) + tail
        return struct.pack("<HH", kind, len(body)) + body

    def cell(at, value):
        if value == ERROR:
            return record(0x205, "3H2B", *at, 0, 7, 1)
        if value == FORMULA:
            return record(6, "3H", *at, 0, tail=b"\x03" + b"\xff" * 7 + bytes(6) + b"\3\0\x1e\1\0")
        if isinstance(value, str):
            return record(0x204, "4HB", *at, 0, len(value), 1, tail=value.encode("utf-16-le"))
        return b"" if value is None else record(0x203, "3Hd", *at, 0, value)

    def start(kind):
        return record(0x809, "2H", 0x600, kind, tail=bytes(12))

    index, body = b"", b""
    offset = 24 + sum(12 + len(title) for title, *_ in sheets)
    for title, rows, hidden_rows, hidden in sheets:
        index += record(
            0x85, "I4B", offset + len(body), hidden, 0, len(title), 0, tail=title.encode()
        )
        body += start(0x10)
        for number, row in rows.items():
            body += record(
                0x208, "8H", number - 1, 0, 0, 0, 0, 0, 0x20 * (number in hidden_rows), 0
            )
            body += b"".join(cell((number - 1, at), value) for at, value in enumerate(row))
        body += record(0x0A)
    stream = (start(5) + index + record(0x0A) + body).ljust(8192, b"\0")

    def entry(name, kind, child, first, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sH2B3i36xiq", name, len(name), kind, 1, -1, -1, child, first, size)

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16)
    head += struct.pack("<5H6x10i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chain = struct.pack("<18i", -3, -2, *range(3, 18), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    return head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + folder.ljust(512, b"\0") + stream


@pytest.fixture(params=[xlsx, ods, xls])
def read(request):
    def read(rows=ROWS, hidden_rows=(), others=()):
        sheets = [*others, ("Survey", rows, hidden_rows, False)]
        return tbmix.read_settings(io.BytesIO(request.param(sheets)))

    return read


def test_a_table_need_not_start_in_the_corner(read, caplog):
    rows = {n + 3: [None, None, *row] for n, row in ROWS.items()}
    assert read({2: [None, "TB in 2020"]} | rows | {9: [None, "Source: a report"]}) == EXPECTED
    assert "title: row 2" in caplog.text and "note: row 9" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            [*UGANDA[:-1], FORMULA],
            "prevalence_sd: cell J3 holds a formula.*open the workbook and save",
        ),
        ([FORMULA] * 10, "setting: cell A3 holds a formula"),
        (
            [*UGANDA[:-1], ERROR],
            "prevalence_sd: (cell J3 holds an error|'#DIV/0!' is not a number)",
        ),
    ],
)
def test_an_unreadable_cell_is_never_taken_as_empty(row, message, read):
    with pytest.raises(tbmix.InputError, match=f"sheet 'Survey', row 3, column {message}"):
        read(ROWS | {3: row}, others=[("Cover", {1: ["Read me"]}, (), False)])


def test_hidden_rows_and_sheets_are_left_out_with_a_notice(read, caplog):
    found = read(hidden_rows=[2], others=[("Old", ROWS, [3], True)])
    assert found == {"Uganda": EXPECTED["Uganda"]}
    assert "left out: row 2 ('Ethiopia" in caplog.text and "'Old' (hidden)" in caplog.text


def test_two_visible_tables_are_refused(read):
    with pytest.raises(tbmix.InputError, match="on the sheets 'Old', 'Survey'"):
        read(others=[("Old", ROWS, (), False)])


def test_a_far_cell_costs_no_memory(read):
    read()  # so that imports are not counted
    tracemalloc.start()
    found = read(ROWS | {60_000: [*[None] * 20, "stray"]})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found == EXPECTED and peak < 10**7


def test_a_raised_footnote_is_not_a_digit():
    marked = CellRichText("401", TextBlock(InlineFont(vertAlign="superscript"), "2"))
    file = xlsx([("Survey", ROWS | {3: ["Uganda", marked, *UGANDA[2:]]}, (), False)])
    assert tbmix.read_settings(io.BytesIO(file)) == EXPECTED
