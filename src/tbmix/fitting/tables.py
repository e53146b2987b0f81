"""Read a table as people really save it. Every user's file comes in through here."""

import codecs
import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
Grid = list[tuple[int, list[Any]]]  # each row's number, as a spreadsheet shows it, and its cells
MAX_BYTES, MAX_ROWS = 5_000_000, 1_000
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}
# Terminal colours, control characters other than white space, and marks of zero width.
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")
_BOMS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (b"\xff\xfe", b"\xfe\xff")}


class InputError(ValueError):
    """A table or an option cannot be used. The message names the place and the cause."""


def _text(cell: Any) -> str:
    if cell is None or (not isinstance(cell, str) and pd.isna(cell) is True):
        return ""
    return " ".join(_UNSEEN.sub("", unicodedata.normalize("NFC", str(cell))).split())


def _key(header: Any) -> str:
    """A header with its case, spacing and punctuation removed."""
    return re.sub(r"[\W_]+", "", _text(header).casefold())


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


def _delimited(raw: bytes, name: str) -> list[Grid]:
    """The file as split by each likely delimiter. The one that shows the header wins."""
    try:
        text = re.sub(r"\Asep=.(?=[\r\n])", "", _decode(raw))
    except UnicodeDecodeError as error:
        row = raw[: error.start].count(b"\n") + 1
        raise InputError(
            f"{name}, row {row}: the text is not in UTF-8, UTF-16 or Windows-1252. "
            "Save it as CSV UTF-8 or as .xlsx."
        ) from None
    grids = []
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            grids.append(list(enumerate(reader, start=1)))
        except csv.Error as error:
            raise InputError(f"{name}, row {reader.line_num}: not a table ({error}).") from None
    return grids


def _sheets(raw: bytes, name: str) -> list[Grid]:
    import openpyxl

    def value(cell: Any) -> Any:  # a cell shown as 73% holds 0.73, and must read as CSV's "73%"
        shown_as_percent = isinstance(cell.value, int | float) and "%" in cell.number_format
        return f"{cell.value * 100:.13e}%" if shown_as_percent else cell.value

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked > 10 * MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {10 * MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True, read_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly
            return [
                [(n, [value(cell) for cell in row]) for n, row in enumerate(sheet.rows, start=1)]
                for sheet in book.worksheets
            ]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"{name} cannot be read as an .xlsx workbook: {error}.") from None


def _grids(source: Source) -> tuple[str, list[Grid]]:
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if any(source.index.names) else source
        rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
        return "the table", [list(enumerate(rows))]
    name = str(source)
    try:
        with Path(source).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB.")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an .xls or a locked workbook. Save it as .xlsx or CSV.")
    return name, _sheets(raw, name) if raw.startswith(b"PK\x03\x04") else _delimited(raw, name)


def _readings(text: str) -> dict[str, float]:
    """What a number means under each decimal mark that fits it."""
    text = text.replace("−", "-").replace("’", "'").removesuffix("%").strip()
    found = {}
    for mark, other in (".,", ",."):
        whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)"
        if re.fullmatch(rf"[+-]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", text):
            found[mark] = float(re.sub(f"[{other} ']", "", text).replace(mark, "."))
    return found


@dataclass(frozen=True)
class Row:
    """A row's cells by column name, and the decimal mark that its table uses, if that is clear."""

    place: str
    cells: dict[str, Any]
    mark: str | None

    def error(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.place}, column {column}: {cause}.")

    def text(self, column: str) -> str:
        return _text(self.cells.get(column))

    def number(self, column: str, *, share: bool = False) -> float | None:
        """A cell's value, or None if it is empty. Only a share may be written with %."""
        text = self.text(column)
        if text.casefold() in _MISSING:
            return None
        readings = _readings(text)
        if not readings or not all(map(math.isfinite, readings.values())):
            raise self.error(column, f"{text[:40]!r} is not a number")
        mark = self.mark if isinstance(self.cells[column], str) else "."
        if len(set(readings.values())) > 1 and mark is None:
            options = " or ".join(f"{value:g}" for value in sorted(readings.values()))
            raise self.error(
                column, f"{text!r} could be {options}: use one decimal mark and no thousands mark"
            )
        value = readings.get(mark or "", next(iter(readings.values())))
        if text.endswith("%") and not share:
            raise self.error(column, f"{text!r} is a percentage, but this column is not a share")
        return float(f"{value / 100:.13g}") if text.endswith("%") else value


def _decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark of the cells that can be read only one way, if they all agree."""
    readings = (_readings(_text(cell)) for cell in cells if isinstance(cell, str))
    marks = {mark for found in readings if len(found) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None


def read(
    source: Source, required: Sequence[str], optional: Sequence[str] = (), words: int = 1
) -> list[Row]:
    """The rows under the header. The first `words` required columns hold text, not numbers."""
    name, grids = _grids(source)
    known = {_key(column): column for column in (*required, *optional)}
    candidates = [
        (len(known.keys() & map(_key, cells)), grid, at)
        for grid in grids
        for at, (_, cells) in enumerate(grid[:100])
    ]
    matches, grid, at = max(candidates, key=lambda found: found[0], default=(0, [], 0))
    if not matches:
        raise InputError(f"{name} has no header row with the columns {', '.join(required)}.")
    if sum(found[0] == matches >= len(required) and found[1] is not grid for found in candidates):
        raise InputError(f"{name} has such a table on more than one sheet. Keep only one.")
    number, header = grid[at]
    columns = [known.get(_key(cell)) for cell in header]
    for column in known.values():
        if columns.count(column) > 1 or (column in required and column not in columns):
            cause = "appears twice" if column in columns else "is missing"
            raise InputError(f"{name}, row {number} (the header): the column {column} {cause}.")

    records = {}
    for number, cells in grid[at + 1 :]:
        place = f"{name}, row {number}"
        if any(map(_text, cells[len(header) :])):
            raise InputError(
                f"{place} has more cells than the header has columns. "
                'Put quotes around a name or number that holds a comma, as in "1,159".'
            )
        record = {column: cell for column, cell in zip(columns, cells, strict=False) if column}
        if any(map(_text, record.values())):
            records[place] = record
        if len(records) > MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows.")
    if not records:
        raise InputError(f"{name} has a header but no rows under it.")
    numeric = [*required[words:], *optional]
    mark = _decimal_mark(record.get(column) for record in records.values() for column in numeric)
    return [Row(place, record, mark) for place, record in records.items()]
