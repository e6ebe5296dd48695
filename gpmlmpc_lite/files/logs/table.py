"""The wanted columns of one file, sheet or DataFrame, with the line that each row came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .header import Header, Row
from .limits import check_rows

Cells = NDArray[Any]
TEXT = np.dtypes.StringDType()
_BLANKS = ["", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "nat"]
_ROWS_AT_ONCE = 20_000
_ROWS_OF_UNITS = 3


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text (or of floats, from a DataFrame), under the names that were asked for."""

    source: str
    columns: dict[str, Cells]
    labels: dict[str, str]  # the names as the source writes them
    units: dict[str, str]
    lines: NDArray[np.int64]
    delimiter: str | None = None  # None where the source is not a text file

    @property
    def place(self) -> str:
        """What precedes a line number in a message."""
        return _place(self.source, self.delimiter)

    def at(self, row: int | np.integer) -> str:
        """Where a row came from, for messages."""
        return f"{self.place} {self.lines[row]}"

    def fault(self, row: int | np.integer, name: str, cause: str) -> ValueError:
        """An error about one cell."""
        found = str(self.columns[name][row])[:60]
        return ValueError(f"{self.at(row)}: {found!r} in column {name!r} {cause}")


def blank(cells: Cells) -> NDArray[np.bool_]:
    """Which cells are empty, or hold one of the usual words for a missing value."""
    if cells.dtype != TEXT:
        return np.isnan(cells)
    found = np.zeros(len(cells), dtype=bool)
    short = np.strings.str_len(cells) <= max(map(len, _BLANKS))
    lowered = np.strings.lower(cells[short])
    found[short] = np.any([lowered == word for word in _BLANKS], axis=0)
    return found


def collect(
    source: str, header: Header, rows: Iterator[Row], delimiter: str | None, notes: list[str]
) -> Table:
    """Gather the wanted cells from the `rows` below `header`."""
    body = _Body(source, header, delimiter, notes)
    data, pick = body.data(rows), itemgetter(*header.positions.values())
    blocks, lines, count = [], [], 0
    while block := [(line, pick(cells)) for line, cells in islice(data, _ROWS_AT_ONCE)]:
        lines.append(np.array([line for line, _ in block]))
        blocks.append(np.strings.strip(np.array([cells for _, cells in block], dtype=TEXT)))
        count += len(block)
        check_rows(source, count, len(header.positions))
    if not blocks:
        raise ValueError(f"{body.at(header.line)}: there are no rows of data below the header")
    columns = {
        name: np.concatenate([block[:, i] for block in blocks])
        for i, name in enumerate(header.positions)
    }
    return Table(source, columns, header.labels, body.units, np.concatenate(lines), delimiter)


class _Body:
    """Tells rows of data from what else stands below a header."""

    def __init__(self, source: str, header: Header, delimiter: str | None, notes: list[str]):
        self.source, self.header, self.delimiter, self.notes = source, header, delimiter, notes
        self.units = dict(header.units)

    def at(self, line: int) -> str:
        return f"{_place(self.source, self.delimiter)} {line}"

    def data(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Leave out empty rows, comments, rows of units and repeats of the header."""
        headings, width = [self.header.cells], len(self.header.cells)
        least, usual, short = 0, 0, None
        commented = []
        for line, cells in rows:
            if not "".join(cells).strip() or cells in headings:
                continue
            if _is_comment(cells, width):
                if len(cells) >= width and any(map(_is_numeric, cells[1:])):
                    commented.append(line)
                continue
            if short:
                raise ValueError(self._misfit(*short))
            if self.delimiter is None:  # a sheet leaves out the empty cells at a row's end
                cells = (cells + [""] * width)[:width]
            if not least:
                if len(headings) <= _ROWS_OF_UNITS and self._take_units(cells):
                    headings.append(cells)
                    continue
                least, usual = self._least_width(cells), len(cells)
            if len(cells) > width and (
                "".join(cells[width:]).strip()
                # A stray delimiter has pushed a number into an empty column of remarks.
                or (len(cells) > usual and least < width and _is_numeric(cells[least]))
            ):
                raise ValueError(self._misfit(line, cells))
            if len(cells) < least:
                short = (line, cells)
            else:
                yield line, cells
        if commented:
            self.notes.append(
                f"{self.at(commented[0])}: left out {len(commented)} row(s) that start with #"
            )
        if short:
            self.notes.append(f"{self.at(short[0])}: the last row is incomplete and was left out")

    def _take_units(self, cells: Sequence[str]) -> bool:
        found = {
            name: cells[i].strip().strip("()[]{}") if i < len(cells) else ""
            for name, i in self.header.positions.items()
        }
        time, *others = found.values()
        if any(map(str.isdigit, time)) or any(_is_numeric(c) and c != "1" for c in others):
            return False
        self.units = {name: unit for name, unit in found.items() if unit.strip("-")} | self.units
        return True

    def _least_width(self, first: Sequence[str]) -> int:
        """A row may leave out remarks at its end. If it lacks a number, the rest may have moved."""
        if self.delimiter == " ":
            return len(self.header.cells)
        numeric = [i for i, cell in enumerate(first) if _is_numeric(cell)]
        return 1 + max(*self.header.positions.values(), *numeric)

    def _misfit(self, line: int, cells: Sequence[str]) -> str:
        return (
            f"{self.at(line)}: the row has {len(cells)} cells where the header has "
            f"{len(self.header.cells)}, so its columns cannot be told apart"
        )


def _place(source: str, delimiter: str | None) -> str:
    return f"{source}, {'line' if delimiter else 'row'}"


def _is_comment(cells: Sequence[str], width: int) -> bool:
    first = cells[0]
    return first.startswith("# ") or (
        first.startswith("#") and len(cells) < width and first.lower() not in _BLANKS
    )


def _is_numeric(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and not cell.strip("0123456789.,+-−eE ")
