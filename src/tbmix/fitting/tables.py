"""Find the table in a user's file, and read its rows. Every user's file comes in through here."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from tbmix.fitting import cells, headers, sheets
from tbmix.fitting.headers import Column
from tbmix.fitting.notices import Notices
from tbmix.fitting.sheets import MAX_BYTES, MAX_ROWS, InputError, Line, Sheet, Source

__all__ = ["MAX_BYTES", "MAX_ROWS", "InputError", "Source", "Row", "Table", "read"]
_NOTE = re.compile(rf"(sources?|(foot)?notes?|abbreviations?) ?:|#|{cells.FOOTNOTE}", re.IGNORECASE)


def _letters(at: int) -> str:
    """A column as a spreadsheet names it."""
    return (_letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


@dataclass
class Table:
    """The columns by position, and the decimal mark, if that is clear. Iterate for the rows."""

    name: str
    columns: dict[int, Column]
    known: Sequence[str]
    rows: list["Row"] = field(default_factory=list)
    mark: str | None = None

    def __post_init__(self) -> None:
        self.at = {column.name: at for at, column in self.columns.items() if column.name}

    def __iter__(self) -> Iterator["Row"]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: int) -> "Row":
        return self.rows[at]

    def label(self, at: int) -> str:
        """A column as its author would know it, with a hint if we do not."""
        header, name, _ = self.columns.get(at, Column(""))
        if not header:
            return f"column {_letters(at)}, which has no header"
        return headers.nearest(header, [] if name else sorted({*self.known} - {*self.at}))

    def tell_unused(self, notices: Notices) -> None:
        """Once the rows are read, name every column with a cell that was never asked for."""
        left: dict[int, list[int]] = {
            at: [] for at, c in self.columns.items() if c.header and not c.name
        }
        for row in self:
            for at in row.line.cells.keys() - row.asked:
                if cells.plain(row.line.cells[at]) not in cells.MISSING:
                    left.setdefault(at, []).append(row.line.number)
        partly = set().union(*(row.asked for row in self))
        labels = [
            self.label(at) + (f" in row {', '.join(map(str, left[at]))}" if at in partly else "")
            for at in sorted(left)
        ]
        if labels:
            notices.add(f"In {self.name}, these columns are not used: {'; '.join(labels)}")


@dataclass(eq=False)
class Row:
    """A row's cells by column name. It notes which were asked for, so that none is lost unsaid."""

    table: Table = field(repr=False)
    line: Line
    asked: set[int] = field(default_factory=set)

    def error(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.table.name}, row {self.line.number}, column {column}: {cause}.")

    def _cell(self, column: str) -> Any:
        return self.line.cells.get(self.table.at.get(column, -1))

    def has(self, column: str) -> bool:
        cell = self._cell(column)
        return cell is not None and (cells.plain(cell) or "?") not in cells.MISSING

    def per(self, column: str) -> float | None:
        """The denominator of a cell's unit: 100 if it has a %, or else what its header says."""
        written = re.sub(r"95 ?% ?(?=[cu]r?i|:)", "", cells.plain(self._cell(column)))
        if "%" in written:
            return 100
        return 1e5 if re.search("per|/", written) else self.table.columns[self.table.at[column]].per

    def text(self, column: str) -> str:
        at, cell = self.table.at.get(column, -1), self._cell(column)
        self.asked.add(at)
        if isinstance(cell, cells.Unreadable):
            raise self.error(column, f"cell {_letters(at)}{self.line.number} holds {cell}")
        return cells.text(cell)

    def numbers(self, column: str) -> dict[str, float]:
        """A cell's "value", "low", "high" and "sd", as far as it gives them."""
        written, cell = self.text(column)[:40], self._cell(column)
        if not self.has(column):
            return {}
        found = {part: cells.readings(number) for part, number in cells.parts(cell).items()}
        if not found or not all(r and all(map(math.isfinite, r.values())) for r in found.values()):
            unsure = re.search(r"±|\+/?-|\d ?\([\d.,]+\)", written)
            advice = (
                "; say what the spread is, as in 350 (210-580) or 350 (SE 90)" if unsure else ""
            )
            raise self.error(column, f"{written!r} is not a number{advice}")
        mark = self.table.mark if isinstance(cell, str) else "."
        for meanings in found.values():
            if len(set(meanings.values())) > 1 and mark is None:
                options = " or ".join(f"{value:g}" for value in sorted(meanings.values()))
                raise self.error(
                    column,
                    f"{written!r} could be {options}: use one decimal mark and no thousands mark",
                )
        return {part: r.get(mark or "", next(iter(r.values()))) for part, r in found.items()}

    def number(self, column: str, *, share: bool = False) -> float | None:
        """A cell's one number, or None if it is empty. Only a share may be a percentage."""
        found, written = self.numbers(column), repr(self.text(column)[:40])
        if found.keys() - {"value"}:
            raise self.error(column, f"{written} is not a single number")
        if not found or self.per(column) != 100:
            return found.get("value")
        if not share:
            raise self.error(column, f"{written} is a percentage, but this column is not a share")
        return float(f"{found['value'] / 100:.13g}")


def _filled(line: Line) -> Line:
    return line._replace(cells={at: c for at, c in line.cells.items() if cells.text(c)})


def _quote(lines: Sequence[Line]) -> str:
    said = [f"{n} ({' '.join(map(cells.text, row.values()))[:60]!r})" for n, row, _ in lines[:20]]
    return "row " + ", ".join(said) + (f" and {len(lines) - 20} more" if len(lines) > 20 else "")


def _is_note(line: Line, after_gap: bool, table: Table) -> bool:
    """Whether a line at the foot of the table is prose, and not a row that lacks its values."""
    written = list(line.cells.values())
    if any(isinstance(cell, cells.Unreadable) for cell in written):
        return False
    first, numbers = cells.text(written[0]), sum(bool(cells.parts(cell)) for cell in written)
    if _NOTE.match(first):
        return numbers < 3
    prose = after_gap or re.search(r"[:=;.]|( .*){3}|^\W+$", " ".join(map(cells.text, written)))
    return bool(prose) and not numbers and len(written) <= len(table.at) / 2


def _find(
    source: Source, required: Sequence[str], known: Sequence[str], notices: Notices
) -> tuple[Table, Sheet, Iterator[Line]]:
    """The best header on any sheet, and the lines under it."""
    name, found = sheets.load(source)
    needs = [need.split(" or ") for need in required]
    candidates, filled = [], []
    for sheet in found:
        lines = (line for line in sheet.lines if any(map(cells.text, line.cells.values())))
        top = list(islice(lines, 100))
        filled += [sheet] if top and sheet.title else []
        for n, line in enumerate(top):
            columns = headers.match(dict(islice(line.cells.items(), 16_384)), known)
            names = [column.name for column in columns.values() if column.name]
            lacking = [" or ".join(need) for need in needs if not {*need} & {*names}]
            rank = (
                not lacking,
                not sheet.hidden,
                sum(need[0] in names for need in needs),
                len(names),
            )
            candidates += [(rank, sheet, top, n, lines, columns, lacking)] if names else []
            if not lacking:
                break
    if not candidates:
        raise InputError(f"{name} has no header row with the columns {', '.join(required)}.")
    rank, sheet, top, n, lines, columns, lacking = max(candidates, key=lambda each: each[0])
    if len(same := [repr(c[1].title) for c in candidates if c[0] == rank]) > 1 and not lacking:
        raise InputError(
            f"{name} has such a table on the sheets {', '.join(same)}. Hide all but one."
        )
    table = Table(f"{name}, sheet {sheet.title!r}" if sheet.title else name, columns, known)
    place = f"{table.name}, row {top[n].number} (the header)"
    for column in table.at:
        if len(same := [repr(c.header) for c in columns.values() if c.name == column]) > 1:
            raise InputError(
                f"{place}: the column {column} appears twice, as {' and '.join(same)}."
            )
    if lacking:
        unknown = "; ".join(table.label(at) for at, c in columns.items() if c.header and not c.name)
        hint = f" These were not understood: {unknown}." if unknown else ""
        raise InputError(f"{place}: the column {lacking[0]} is missing.{hint}")

    if others := [repr(s.title) + " (hidden)" * s.hidden for s in filled if s is not sheet]:
        notices.add(f"The table is in {table.name}. These sheets are not used: {', '.join(others)}")
    if sheet.hidden:
        notices.add(f"The only table is in {table.name}, which is hidden")
    if n:
        notices.add(f"In {table.name}, taken as a title: {_quote([*map(_filled, top[:n])])}")
    renamed = [
        c for c in columns.values() if c.name and headers.key(c.name) != headers.key(c.header)
    ]
    if renamed:
        notices.add(
            "Headers are read as: " + "; ".join(f"{c.header!r} as {c.name}" for c in renamed)
        )
    return table, sheet, map(_filled, chain(top[n + 1 :], lines))


def read(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str] = (),
    words: int = 1,
    *,
    notices: Notices | None = None,
) -> Table:
    """The table under the header. The first `words` required columns hold text, not numbers.

    A required column may be written "this or that".
    """
    known = list(dict.fromkeys([*" or ".join(required).split(" or "), *optional]))
    notices = Notices() if notices is None else notices
    table, sheet, lines = _find(source, required, known, notices)
    kept: list[Line] = []
    hidden, notes = [], []
    for line in lines:
        if line.hidden:
            hidden.append(line)
        elif line.cells.keys() & table.at.values() or max(line.cells) > max(table.columns):
            kept.append(line)
        else:
            notes.append(line)
        if len(kept) > 2 * MAX_ROWS:
            break
    while len(kept) > 1 and _is_note(kept[-1], kept[-1].number > kept[-2].number + 1, table):
        notes.append(kept.pop())
    if len(kept) > MAX_ROWS:
        raise InputError(f"{table.name} has more than the limit of {MAX_ROWS:,} rows.")
    if not kept:
        raise InputError(
            f"{table.name} has a header but no {'visible ' * bool(hidden)}rows under it."
        )
    for line in kept:
        if not sheet.title and max(line.cells) > max(table.columns):
            raise InputError(
                f"{table.name}, row {line.number} has more cells than the header has columns. "
                'Put quotes around a name or number that holds a comma, as in "1,159".'
            )
    if hidden:
        notices.add(f"In {table.name}, hidden and so left out: {_quote(hidden)}")
    if notes:
        notices.add(f"In {table.name}, taken as a note: {_quote(sorted(notes))}")
    table.rows = [Row(table, line) for line in kept]
    numeric = [at for column, at in table.at.items() if column not in known[:words]]
    table.mark = cells.decimal_mark(line.cells.get(at) for line in kept for at in numeric)
    return table
