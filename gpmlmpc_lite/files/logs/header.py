"""Finding the header among a file's first rows, and the wanted columns in it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

Row = tuple[int, list[str]]  # a line number and its cells
ROWS_SEARCHED = 200
_UNIT = re.compile(r"(.+?)[\s_]*[(\[{（]([^\[\]]*)[)\]}）]")
_LONGEST_NAME = 300


@dataclass(frozen=True)
class Header:
    """A row that may be the header, and the cells in it that answer to each wanted name."""

    line: int
    cells: list[str]
    matches: dict[str, list[int]]

    @classmethod
    def of(cls, line: int, cells: list[str], names: Sequence[str]) -> "Header":
        """Match `names` to `cells`. An exact match wins, so that `t` and `T` can both be used."""
        tidy = [_tidy(cell) for cell in cells]
        bare = [split_unit(cell)[0] for cell in tidy]
        loose, loose_bare = list(map(_loose, tidy)), list(map(_loose, bare))
        matches = {}
        for name in names:
            asked = _tidy(name)
            attempts = (
                (asked, tidy),
                (asked, bare),
                (_loose(asked), loose),
                (_loose(split_unit(asked)[0]), loose_bare),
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
        return {name: _tidy(self.cells[i]) for name, i in self.positions.items()}

    @property
    def units(self) -> dict[str, str]:
        """The units that stand in brackets in the columns' names."""
        found = {name: split_unit(label)[1] for name, label in self.labels.items()}
        return {name: unit for name, unit in found.items() if unit}

    def absence(self, where: str) -> ValueError:
        """The error that says which names are missing."""
        found = ", ".join(repr(cell.strip()[:40]) for cell in self.cells[:30]) or "nothing"
        missing = " or ".join(map(repr, self.missing))
        return ValueError(f"{where}: missing column: the header has no {missing}; found {found}")

    def check(self, where: str) -> None:
        """Refuse unless each name has one column, all its own, in the unit that it asks for."""
        if self.missing:
            raise self.absence(where)
        owners: dict[int, str] = {}
        for name, (first, *others) in self.matches.items():
            if others:
                columns = " or ".join(f"{i + 1} ({self.cells[i]!r})" for i in (first, *others))
                raise ValueError(f"{where}: {name!r} could be column {columns}; rename one")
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


def find_header(rows: Iterable[Row], names: Sequence[str]) -> Header:
    """The first row that holds every name, or else the nearest miss. Reads no row beyond a hit."""
    best = Header.of(1, [], names)
    for line, cells in islice(rows, ROWS_SEARCHED):
        header = Header.of(line, cells, names)
        if not header.missing:
            return header
        if header.rank > best.rank or not best.cells:
            best = header
    return best


def split_unit(name: str) -> tuple[str, str]:
    """``T (°C)`` as ``T`` and ``°C``. The unit is empty where there is none."""
    match = _UNIT.fullmatch(name)
    return (match[1], match[2].strip()) if match else (name, "")


def same_unit(first: str, second: str) -> bool:
    """Whether two units differ only as ``°C``, ``degC`` and ``Celsius`` do."""

    def plain(unit: str) -> str:
        unit = re.sub(r"°|º|deg(rees?)?|elsius|elvin|\s", "", unit.casefold())
        return _loose(unit.replace("percent", "%"))

    return plain(first) == plain(second)


def _tidy(name: str) -> str:
    visible = re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", name[:_LONGEST_NAME]))
    return " ".join(visible.split()).removeprefix("# ").strip("'\"")


def _loose(name: str) -> str:
    return re.sub(r"[\s_#-]", "", unicodedata.normalize("NFKC", name).casefold())
