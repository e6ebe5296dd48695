"""Finding the header among a file's first rows, and the wanted columns in it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from .units import same_unit, split_unit

Row = tuple[int, list[str]]  # a line number and its cells
NEAR, FAR = 200, 100_000  # rows: in which most headers stand, and in which any must
_LONGEST_NAME = 300


class MissingColumn(ValueError):
    """A source lacks the columns `names`."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = names


@dataclass(frozen=True)
class Header:
    """A row that may be the header, and the cells in it that answer to each wanted name."""

    line: int
    cells: list[str]
    matches: dict[str, list[int]]
    above: Sequence[str] = ()  # the row before it, which may hold the units
    below: Sequence[list[str]] = ()  # some rows after it, to explain a miss
    numbered: bool = False  # There is no header: this is the first row of data.
    unsearched: bool = False  # The source goes on beyond the rows that were searched.

    @classmethod
    def of(cls, line: int, cells: list[str], names: Sequence[str]) -> "Header":
        """Match `names` to `cells`. An exact match wins, so that `t` and `T` can both be used."""
        tidy = [_tidy(cell) for cell in cells]
        bare = [split_unit(cell)[0] for cell in tidy]
        loose, loose_bare = list(map(loosen, tidy)), list(map(loosen, bare))
        matches = {}
        for name in names:
            asked = _tidy(name)
            attempts = (
                (asked, tidy),
                (asked, bare),
                (loosen(asked), loose),
                (loosen(split_unit(asked)[0]), loose_bare),
            )
            found = ([i for i, cell in enumerate(row) if cell == key] for key, row in attempts)
            matches[name] = next(filter(None, found), [])
        return cls(line, cells, matches)

    @property
    def missing(self) -> list[str]:
        """The names that no cell answers to."""
        return [name for name, found in self.matches.items() if not found]

    @property
    def rank(self) -> tuple[int, int]:
        """Higher for the likelier header: most names found, then most cells that hold words."""
        return -len(self.missing), sum(cell.strip()[:1].isalpha() for cell in self.cells)

    @property
    def positions(self) -> dict[str, int]:
        """The column of each name."""
        return {name: found[0] for name, found in self.matches.items()}

    @property
    def labels(self) -> dict[str, str]:
        """Each name as the file writes it."""
        return {n: n if self.numbered else _tidy(self.cells[i]) for n, i in self.positions.items()}

    @property
    def units(self) -> dict[str, str]:
        """The units that stand in brackets in the columns' names."""
        found = {name: split_unit(label)[1] for name, label in self.labels.items()}
        return {name: unit for name, unit in found.items() if unit}

    def absence(self, where: str, what: str = "missing column: the header") -> MissingColumn:
        """The error that says which names are missing, and what may be the reason."""
        found = ", ".join(repr(cell.strip()[:40]) for cell in self.cells[:30]) or "nothing"
        missing = " or ".join(map(repr, self.missing))
        message = f"{where}: {what} has no {missing}; found {found}"
        if _is_data(self.cells) and self.below:
            message += "; if there is no header, name the columns by number, from 1"
        for i, cell in enumerate(self.cells):
            column = list({row[i] for row in self.below if i < len(row)})
            if len(Header.of(0, column, self.missing).missing) < len(self.missing):
                message += f"; the names are values of column {cell.strip()!r}, so give that and "
                message += "the column of values as long (--long TAG,VALUE)"
                break
        if self.unsearched:
            message += f"; only the first {FAR:,} lines were searched"
        return MissingColumn(message, self.missing)

    def doubled(self, where: str, name: str) -> ValueError:
        """The error that `name` answers to several columns."""
        columns = " or ".join(f"{i + 1} ({self.cells[i]!r})" for i in self.matches[name])
        return ValueError(f"{where}: {name!r} could be column {columns}; rename one")

    def check(self, where: str) -> None:
        """Refuse unless each name has one label, all its own, in the unit that it asks for."""
        if self.missing:
            raise self.absence(where)
        owners: dict[int, str] = {}
        for name, (first, *others) in self.matches.items():
            if any(_tidy(self.cells[i]) != _tidy(self.cells[first]) for i in others):
                raise self.doubled(where, name)
            if owners.setdefault(first, name) != name:
                raise ValueError(
                    f"{where}: {owners[first]!r} and {name!r} both name column "
                    f"{self.cells[first]!r}; is one of them missing?"
                )
            asked, unit = split_unit(_tidy(name))[1], self.units.get(name)
            if asked and unit and not same_unit(asked, unit):
                raise ValueError(
                    f"{where}: column {name!r} is missing; found {self.cells[first]!r}"
                )


def find_header(rows: Iterable[Row], names: Sequence[str], depth: int = FAR) -> Header:
    """The first row that holds every name, or else the nearest miss. Reads no row beyond a hit.

    If the names are numbers and data come before any such row, they count columns from 1.
    """
    best, above, count = Header.of(1, [], names), [""], 0
    below: list[list[str]] = []
    numbers = [int(name) for name in names if name.isdecimal() and int(name)]
    # Matching a row is slow, so one that lacks two of these is not tried far down a file.
    keys = [loosen(split_unit(_tidy(name))[0]) for name in names]
    with suppress(ValueError):  # under the wrong delimiter, quotes need not pair up
        for count, (line, cells) in enumerate(islice(rows, depth), 1):
            if count <= NEAR or _may_hold(cells, keys):
                header = Header.of(line, cells, names)
                if not header.missing:
                    return replace(header, above=above if len(above) == len(cells) else ())
                if len(numbers) == len(names) and max(numbers) <= len(cells) and _is_data(cells):
                    return Header(line, cells, {n: [int(n) - 1] for n in names}, numbered=True)
                if header.rank > best.rank or not best.cells:
                    best, below = header, []
                elif len(below) < NEAR:
                    below.append(cells)
            above = cells
    return replace(best, below=below, unsearched=count == FAR)


def _may_hold(cells: list[str], keys: Sequence[str]) -> bool:
    text = loosen("".join(cells))
    return sum(key not in text for key in keys) < min(2, len(keys))


def is_numeric(cell: str) -> bool:
    """Whether `cell` holds digits, and nothing that a number may not."""
    return any(map(str.isdigit, cell)) and not cell.strip("0123456789.,+-−eE ")


def _is_data(cells: Sequence[str]) -> bool:
    return 2 * sum(map(is_numeric, cells)) >= max(1, sum(bool(cell.strip()) for cell in cells))


def _tidy(name: str) -> str:
    visible = re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", name[:_LONGEST_NAME]))
    return " ".join(visible.split()).removeprefix("# ").strip("'\"")


def loosen(name: str) -> str:
    """`name` without its letter case, spaces and dashes."""
    return re.sub(r"[\s_#-]", "", unicodedata.normalize("NFKC", name).casefold())
