"""The wanted columns of one file, sheet or DataFrame, with the line that each row came from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .header import Header
from .units import time_unit_of

Cells = NDArray[Any]
Rows = NDArray[np.intp]
TEXT = np.dtypes.StringDType()
BLANKS = ["", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "nat"]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text (or of floats, from a DataFrame), under the names that were asked for."""

    source: str
    header: Header
    cells: dict[int, Cells]  # by position: the wanted columns and their companions
    columns: dict[str, Cells]
    labels: dict[str, str]  # the names as the source writes them
    units: dict[str, str]
    lines: NDArray[np.int64]
    delimiter: str | None  # None where the source is not a text file

    @classmethod
    def of(
        cls,
        source: str,
        header: Header,
        cells: dict[int, Cells],
        lines: NDArray[np.int64],
        delimiter: str | None = None,
        units: Mapping[str, str] | None = None,
    ) -> "Table":
        """Name the `cells`. A unit in a column's name wins over one in `units`."""
        columns = {name: cells[i] for name, i in header.positions.items()}
        stated = dict(units or {}) | header.units
        return cls(source, header, cells, columns, header.labels, stated, lines, delimiter)

    def take(self, rows: NDArray[np.bool_]) -> "Table":
        """Some of the rows."""
        cells = {i: column[rows] for i, column in self.cells.items()}
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, cells=cells, columns=columns, lines=self.lines[rows])

    def adding(self, name: str, column: Cells, label: str = "") -> "Table":
        """With one more column."""
        columns, labels = self.columns | {name: column}, self.labels | {name: label}
        return replace(self, columns=columns, labels=labels)

    def time_unit(self, name: str) -> str | None:
        """The unit of time that a column states, if any."""
        asked = [name] if self.labels[name] else []
        return time_unit_of(self.units.get(name), self.labels[name], *asked)

    @property
    def place(self) -> str:
        """What precedes a line number in a message."""
        return place_in(self.source, self.delimiter)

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
    short = np.strings.str_len(cells) <= max(map(len, BLANKS))
    lowered = np.strings.lower(cells[short])
    found[short] = np.any([lowered == word for word in BLANKS], axis=0)
    return found


def place_in(source: str, delimiter: str | None) -> str:
    """What precedes a line number in a message."""
    return f"{source}, {'line' if delimiter else 'row'}"
