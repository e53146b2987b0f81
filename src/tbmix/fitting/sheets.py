"""A file as people really save it, as sheets of the rows and cells that are not empty."""

import codecs
import csv
import io
import re
import struct
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias
from xml.etree import ElementTree

import pandas as pd

from tbmix.fitting.cells import Unreadable

Source: TypeAlias = str | PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame
MAX_BYTES, MAX_ROWS = 5_000_000, 1_000
_BOMS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (b"\xff\xfe", b"\xfe\xff")}
_FORMULA = Unreadable("a formula with no stored value; open the workbook and save it")
_ERROR = Unreadable("an error; correct it, or clear the cell")


class InputError(ValueError):
    """A table or an option cannot be used. The message names the place and the cause."""


class Line(NamedTuple):
    """A row's number, as a spreadsheet shows it, and its cells by column, from 0."""

    number: int
    cells: dict[int, Any]
    hidden: bool = False


class Sheet(NamedTuple):
    """Only a workbook's sheets have titles."""

    lines: Iterable[Line]
    title: str = ""
    hidden: bool = False


def _decode(raw: bytes) -> str:
    for encoding, marks in _BOMS.items():
        if raw.startswith(marks):
            return raw.decode(encoding)
    if raw.count(0) > len(raw) // 4:  # UTF-16 without its mark: every other byte is zero
        return raw.decode("utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252")
    # No file says which code page it is in. In Western European text, accented letters stand
    # within words and seldom in runs; other code pages, read as that one, break these rules.
    if odd := re.search(r"\w*([À-ÿ]{3}|[^\W\d_][‚ƒ„†‡ˆ‰‹™›¢-¬®-³µ-¾×÷][^\W\d_])\w*", text):
        raise UnicodeDecodeError("cp1252", raw, odd.start(), odd.end(), "not Western European")
    return text


def _split(text: str, delimiter: str, name: str) -> Iterator[Line]:
    skipped = 0

    def filled() -> Iterator[str]:  # a pattern passes over empty lines far faster than a loop
        nonlocal skipped
        end = 0
        for line in re.finditer(r"^(?:[^\S\n]|[,;|])*+.+\n?", text, re.MULTILINE):
            skipped, end = skipped + text.count("\n", end, line.start()), line.end()
            yield line[0]

    reader = csv.reader(filled(), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, start=1):
            yield Line(number + skipped, dict(enumerate(row)))
    except csv.Error as error:
        row_number = reader.line_num + skipped
        raise InputError(f"{name}, row {row_number}: not a table ({error}).") from None


def _delimited(raw: bytes, name: str) -> list[Sheet]:
    """The file as split by each likely delimiter. The one that shows the header wins."""
    try:
        text = re.sub(r"\Asep=.(?=[\r\n])", "", _decode(raw))
    except UnicodeDecodeError as error:
        row = raw[: error.start].count(b"\n") + 1
        raise InputError(
            f"{name}, row {row}: the text is not in UTF-8, UTF-16 or Windows-1252. "
            "Save it as CSV UTF-8 or as .xlsx."
        ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return [Sheet(_split(text, mark, name)) for mark in ",;\t|" if mark in text]


def _percent(share: float) -> str:
    """A cell shown as 73% holds 0.73, and must read as CSV's "73%"."""
    return f"{share * 100:.13e}%"


def _xlsx(raw: bytes) -> Iterator[Sheet]:
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    # The public readers fill every gap, and cannot tell an empty cell from an unsaved formula.
    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> tuple[int, Any]:
            cell = ReadOnlyCell(sheet, **super().parse_cell(element))
            value = cell.value
            if value is None and element.find(FORMULA_TAG) is not None:
                value = None if cell.data_type == "str" else _FORMULA  # "str" is a stored ""
            elif isinstance(value, list):  # rich text, in which a raised 1 is no part of a number
                raised = [getattr(getattr(run, "font", None), "vertAlign", None) for run in value]
                runs = zip(value, raised, strict=True)
                value = "".join("*" if up == "superscript" else str(run) for run, up in runs)
            elif isinstance(value, int | float) and "%" in cell.number_format:
                value = _percent(value)
            return cell.column - 1, value

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, rich_text=True)
    for sheet in book.worksheets:
        xml = re.sub(rb'<c r="[^<>]*/>', b"", sheet._get_source().read())  # formats, with no value
        xml = re.sub(rb'<row r="[^<>]*(?:/>|></row>)', b"", xml)
        parser = Parser(
            io.BytesIO(xml), sheet._shared_strings, True, book.epoch, book._date_formats, (), True
        )
        lines = []
        for number, row in parser.parse():
            hidden = parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true")
            lines.append(Line(number, dict(row), hidden))
        yield Sheet(lines, sheet.title, sheet.sheet_state != "visible")


def _ods(content: IO[bytes]) -> Iterator[Sheet]:
    """From its XML, since calamine drops errors, hides nothing and fills every gap."""
    lines: list[Line] = []
    row: dict[int, Any] = {}
    number, column, shown, unseen = 1, 0, True, set()
    for _, element in ElementTree.iterparse(content):
        tag = element.tag.rpartition("}")[2]
        has = {name.rpartition("}")[2]: value for name, value in element.items()}
        if tag == "table-properties":
            shown = has.get("display") != "false"
        elif tag == "style" and has.get("family") == "table" and len(element) and not shown:
            unseen.add(has["name"])
        elif tag in ("s", "tab", "line-break"):
            element.text = " "
        elif tag in ("table-cell", "covered-table-cell"):
            value: Any = " ".join("".join(p.itertext()) for p in element.iterfind("{*}p"))
            if has.get("value-type") == "percentage":
                value = _percent(float(has["value"]))
            elif has.get("value-type") in ("float", "currency"):
                value = float(has["value"])
            elif "formula" in has and "value-type" not in has and element.find("{*}p") is None:
                value = _FORMULA
            start, column = column, column + int(has.get("number-columns-repeated", 1))
            row |= dict.fromkeys(range(start, min(column, 16_384)) if value != "" else (), value)
        elif tag == "table-row":
            start, number = number, number + int(has.get("number-rows-repeated", 1))
            copies = range(start, number)[: 2 * MAX_ROWS] if row else ()
            lines += [Line(n, row, has.get("visibility", "visible") != "visible") for n in copies]
            row, column = {}, 0
            element.clear()
        elif tag == "table":
            yield Sheet(lines, has["name"], has.get("style-name") in unseen)
            lines, number = [], 1


def _xls(raw: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    # Calamine gives errors and unsaved formulas as empty, and does not say which rows are hidden.
    # So their records (BOOLERR, FORMULA and ROW) are looked up after each worksheet's BOF.
    # The error whose code is "*" is #N/A, which means empty here as it does in any table.
    error = rb"(?:\x05\x02\x08\0(?=.{6}[^*]\x01)|\x06\0.\0(?=.{6}\x02.[^*]...\xff\xff))(.{4})"
    faults = {error: _ERROR, rb"\x06\0.\0(.{4})..\x03\xff{7}": _FORMULA}
    streams = iter(re.split(rb"\x09\x08(?:\x10\0\0\x06|\x08\0\0\x05)\x10\0", raw)[1:])
    for sheet in (each for each in book.sheets_metadata if each.typ == each.typ.WorkSheet):
        records, found = next(streams, b""), book.get_sheet_by_name(sheet.name)
        left = found.start[1] if found.start else 0
        filled = enumerate(found.iter_rows() if found.start else ())
        rows = {n: dict(enumerate(row, left)) for n, row in filled if row.count("") < len(row)}
        for pattern, fault in faults.items():
            for n, at in struct.iter_unpack("<HH", b"".join(re.findall(pattern, records, re.S))):
                rows.setdefault(n, {})[at] = fault
        flags = re.findall(rb"\x08\x02\x10\0(..).{10}(.)", records, re.S)
        hidden = {int.from_bytes(n, "little") for n, flag in flags if flag[0] & 0x20}
        lines = [Line(n + 1, rows[n], n in hidden) for n in sorted(rows)]
        yield Sheet(lines, sheet.name, sheet.visible != SheetVisibleEnum.Visible)


def load(source: Source) -> tuple[str, list[Sheet]]:
    """What to call a source in messages, and its sheets."""
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if any(source.index.names) else source
        frame = frame.set_axis(range(1, len(frame) + 1)).dropna(how="all")
        rows = chain([(0, *frame.columns)], frame.itertuples(name=None))
        return "the table", [Sheet(Line(n, dict(enumerate(row))) for n, *row in rows)]
    name = str(
        source if isinstance(source, str | PathLike) else getattr(source, "name", "the file")
    )
    try:
        with (
            Path(source).open("rb")
            if isinstance(source, str | PathLike)
            else nullcontext(source) as file
        ):
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:  # ValueError: closed, or opened in the wrong encoding
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read: {cause}.") from None
    raw = raw.encode() if isinstance(raw, str) else raw
    if len(raw) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB.")
    if not raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return name, _delimited(raw, name)
    try:
        if not raw.startswith(b"PK"):
            return name, list(_xls(raw))
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(item.file_size for item in archive.infolist()) > 10 * MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {10 * MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            is_ods = "content.xml" in archive.namelist()
            return name, list(_ods(archive.open("content.xml")) if is_ods else _xlsx(raw))
    except Exception as error:  # the readers share no error class for a damaged or locked file
        raise InputError(
            f"{name} cannot be read as an .xlsx, .ods or .xls workbook: {error}."
        ) from None
