"""The rows of data below a header, told from units, remarks, totals and other sections."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from operator import itemgetter

import numpy as np

from .header import Header, Row, find_header, is_numeric
from .layout import Layout, check_rows
from .table import BLANKS, TEXT, Table
from .tags import wanted_columns
from .units import row_of_units

_ROWS_AT_ONCE = 20_000
_MOST_HEADINGS = 8
_TITLE = re.compile(r"\[.*\]")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum(me)?|average|avg|mean|m(in|ax)(imum)?)\W*", re.I)


def read_sections(
    source: str, header: Header, rows: Iterator[Row], delimiter: str | None, layout: Layout
) -> list[Table]:
    """A table of the `rows` below `header`, and one for each later section with the same names."""
    tables: list[Table] = []
    while True:
        name = f"{source}, section {len(tables) + 1}" if tables else source
        body = _Body(name, header, delimiter, layout)
        header.check(body.at(header.line))
        tables.append(body.collect(chain([(header.line, header.cells)] * header.numbered, rows)))
        if body.end is None:
            return tables
        header = find_header(chain([body.end], rows), layout.names)
        if header.missing or header.numbered:
            body.note(body.end[0], "what follows is another section, without these columns")
            return tables
        body.note(header.line, "this section was read as a file of its own")


class _Body:
    """One section. After `collect`, `end` is the row with which the next begins, if any."""

    def __init__(self, source: str, header: Header, delimiter: str | None, layout: Layout) -> None:
        self.source, self.header, self.delimiter = source, header, delimiter
        self.layout, self.place = layout, f"{source}, {'line' if delimiter else 'row'}"
        self.width, self.headings = len(header.cells), [header.cells] * (not header.numbered)
        self.clocks = [header.positions[name] for name in layout.time]
        self.readings = [header.positions[name] for name in layout.long or layout.values]
        self.least = self.usual = 0  # cells: that a row needs, and that the first row has
        self.end: Row | None = None

    def at(self, line: int) -> str:
        return f"{self.place} {line}"

    def note(self, line: int, text: str) -> None:
        self.layout.notes.append(f"{self.at(line)}: {text}")

    def collect(self, rows: Iterator[Row]) -> Table:
        header, data = self.header, self._data(rows)
        if (first := next(data, None)) is None:
            raise ValueError(f"{self.at(header.line)}: there are no rows of data below the header")
        wanted = wanted_columns(header, self.layout, first[1])
        data, pick, padding = chain([first], data), itemgetter(*wanted), [""] * self.width
        blocks, lines, count = [], [], 0
        while block := [(line, pick(row + padding)) for line, row in islice(data, _ROWS_AT_ONCE)]:
            lines.append(np.array([line for line, _ in block]))
            blocks.append(np.strings.strip(np.array([cells for _, cells in block], dtype=TEXT)))
            count += len(block)
            check_rows(self.source, count, len(wanted))
        cells = {i: np.concatenate([b[:, k] for b in blocks]) for k, i in enumerate(wanted)}
        units = row_of_units(header.above, self.headings[1:]) + padding
        stated = {name: units[i] for name, i in header.positions.items() if units[i].strip("-")}
        stated |= header.units  # A unit in a column's name wins.
        columns, at = {n: cells[i] for n, i in header.positions.items()}, np.hstack(lines)
        return Table(self.source, self.place, at, header, cells, columns, stated, self.delimiter)

    def _data(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Rows that are not data wait in `odd`: they may close a section, but not interrupt it."""
        odd: list[Row] = []
        spaced = False  # whether an empty row has come since the last data
        commented = []
        for line, cells in rows:
            if cells and _is_comment(cells, self.width):
                if len(cells) > max(self.readings) and any(map(is_numeric, cells[1:])):
                    commented.append(line)
                continue
            if self.delimiter is None:  # a sheet leaves out the empty cells at a row's end
                cells = (cells + [""] * self.width)[: self.width]
            if not "".join(cells).strip():
                spaced = True
                if self.least and not (self.clocks or odd) and len(cells) >= self.width:
                    yield line, cells  # with no time column, only this shows the gap
            elif cells in self.headings and not odd:
                continue
            elif not self.least and len(self.headings) < _MOST_HEADINGS and self._is_heading(cells):
                self.headings.append(cells)
            elif self._is_remark(cells) or (len(cells) < self.least and not self._is_cut(odd)):
                if self._opens_section(cells, spaced, odd):
                    self.end = (line, cells)
                    break
                odd.append((line, cells))
            else:
                for row in (*odd, (line, cells)):
                    self._check_width(*row)
                    yield row
                odd, spaced = [], False
        if commented:
            self.note(commented[0], f"left out {len(commented)} row(s) that start with #")
        if self._is_cut(odd):
            self.note(odd[-1][0], "the last row is incomplete and was left out")
        elif odd and not self.end:
            self.note(odd[0][0], f"left out {len(odd)} closing row(s) of text")

    def _is_heading(self, cells: list[str]) -> bool:
        """Whether a row above the data holds units or descriptions. 1 may be a unit."""
        if any(map(str.isdigit, _joined(cells, self.clocks))):
            return False
        numbers = {cells[i].strip() for i in self.readings if is_numeric(_joined(cells, [i]))}
        worded = self.clocks or any(map(str.isalpha, _joined(cells, self.readings)))
        return not numbers or (numbers == {"1"} and bool(worded))

    def _is_remark(self, cells: list[str]) -> bool:
        """Whether a row has words where its time should be, or else is a total or words alone."""
        if not self.clocks:
            first = next(filter(None, map(str.strip, cells)))
            return bool(_TOTAL.fullmatch(first)) or not any(map(is_numeric, cells))
        stamp = _joined(cells, self.clocks)
        if stamp[:1].isdigit() or stamp.lower() in BLANKS:
            return False
        return not (any(map(str.isdigit, stamp)) and _joined(cells, self.readings))

    def _is_cut(self, odd: list[Row]) -> bool:
        """Whether the last of the `odd` rows is data with too few cells."""
        return bool(odd) and not self._is_remark(odd[-1][1]) and any(map(is_numeric, odd[-1][1]))

    def _opens_section(self, cells: list[str], spaced: bool, odd: list[Row]) -> bool:
        """A title in brackets below an empty row does, and so does a header below either."""
        filled = list(filter(None, map(str.strip, cells)))
        if len(filled) == 1:
            return spaced and bool(_TITLE.fullmatch(filled[0]))
        titled = any(sum(map(bool, row)) == 1 for _, row in odd)
        return (spaced or titled) and not any(map(is_numeric, filled))

    def _check_width(self, line: int, cells: list[str]) -> None:
        """A row may leave out remarks at its end. If it lacks a number, the rest may have moved."""
        if not self.least:
            numeric = [i for i, cell in enumerate(cells) if is_numeric(cell)]
            last = max(*self.header.positions.values(), *numeric)
            self.least, self.usual = self.width if self.delimiter == " " else last + 1, len(cells)
        count, least, width = len(cells), self.least, self.width
        # A stray delimiter may push a number into an empty column of remarks.
        pushed = count > max(width, self.usual) and least < width and is_numeric(cells[least])
        if count < least or pushed or (count > width and "".join(cells[width:]).strip()):
            raise ValueError(
                f"{self.at(line)}: the row has {count} cells where the header has {width}, "
                "so its columns cannot be told apart"
            )


def _joined(cells: list[str], positions: list[int]) -> str:
    return "".join([cells[i] for i in positions if i < len(cells)]).strip()


def _is_comment(cells: list[str], width: int) -> bool:
    first = cells[0]
    return first.startswith("# ") or (
        first.startswith("#") and len(cells) < width and first.lower() not in BLANKS
    )
