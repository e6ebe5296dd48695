"""The wanted columns of one file, sheet or DataFrame, with the line that each row came from."""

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
class Located:
    """Rows that know where they came from."""

    source: str
    place: str  # what precedes a line number in a message
    lines: Rows

    def at(self, row: int | np.integer) -> str:
        """Where a row came from, for messages."""
        return f"{self.place} {self.lines[row]}"


@dataclass(frozen=True, eq=False)
class Table(Located):
    """Columns of text (or of floats, from a DataFrame), under the names that were asked for."""

    header: Header
    cells: dict[int, Cells]  # by position: the wanted columns and their companions
    columns: dict[str, Cells]
    units: dict[str, str]
    delimiter: str | None = None  # None where the source is not a text file

    def take(self, rows: NDArray[np.bool_]) -> "Table":
        """Some of the rows."""
        cells = {i: column[rows] for i, column in self.cells.items()}
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, cells=cells, columns=columns, lines=self.lines[rows])

    def adding(self, name: str, column: Cells) -> "Table":
        """With one more column."""
        return replace(self, columns=self.columns | {name: column})

    def time_unit(self, name: str) -> str | None:
        """The unit of time that one of the source's own columns states, if any."""
        label = self.header.labels.get(name)
        return time_unit_of(self.units.get(name), label, name) if label else None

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
