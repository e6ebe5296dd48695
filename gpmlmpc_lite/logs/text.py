"""Text files: their encoding, their line ends and what separates their cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, product
from pathlib import Path

from .body import read_sections
from .header import NEAR, Header, MissingColumn, Row, find_header, is_numeric, loosen
from .layout import Layout
from .table import Table
from .units import split_unit

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (*(f"cp{n}" for n in (1252, 1250, 1251, 1254, 1253, 1257, 850, 852)), "mac_roman")
_ODD_UNIT = re.compile(r"\\x|[^ -~°ºµ²³·‰]")
_DELIMITERS = ("\t", ";", ",", "|", " ")
# Between spaces: quoted text, a unit, a date with its time, or a word with its unit.
_WORD = re.compile(r'"[^"]*"|[(\[][^)\]]*[)\]]|\d[\d/.-]{7,9} \d+:\S+|\S+(?: [(\[][^)\]]*[)\]])?')
_END = "\uffff"  # no character, so no file holds it
_BLOCK = 1 << 20


def read_text(path: Path, layout: Layout) -> list[Table]:
    """Read with the first delimiter under which the header holds every name."""
    shown = layout.encoding or _shown_encoding(path)
    codec = shown or _code_page(path, [*layout.names, *layout.values])
    doubt = "" if shown else f"; if the code page is not {codec}, set encoding (--encoding)"
    misses: dict[str, Header] = {}
    for depth, delimiter in product((NEAR, layout.depth), _DELIMITERS):
        with path.open(encoding=codec, errors="backslashreplace", newline="") as file:
            rows = _rows(str(path), _lines(file), delimiter)
            misses[delimiter] = header = find_header(rows, layout.names, depth)
            if not header.missing:
                tables = read_sections(str(path), header, rows, delimiter, layout)
                for unit in filter(_ODD_UNIT.search, tables[0].units.values()) if doubt else ():
                    layout.notes.append(f"the unit {unit!r} looks garbled{doubt}")
                return tables
    # Spaces split any title into many words, so they explain a miss only if they find more names.
    spaced = misses.pop(" ")
    nearest = max(misses.values(), key=lambda m: (_splits_numbers(m), m.rank, len(m.cells)))
    nearest = min(nearest, spaced, key=lambda miss: len(miss.missing))
    error = nearest.absence(f"{path}, line {nearest.line}")
    raise MissingColumn(f"{error}{doubt}", error.names)


def _splits_numbers(header: Header) -> bool:
    return any(sum(map(is_numeric, row)) > 1 for row in header.below)


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            yield block


def count_lines(path: Path) -> int:
    """About how many lines a file has, without decoding it."""
    return sum(block.count(b"\n") or block.count(b"\r") for block in _blocks(path))


def _shown_encoding(path: Path) -> str | None:
    """The form of Unicode that the file has, if any."""
    start = next(_blocks(path), b"")[:65536]
    if marked := [codec for mark, codec in _MARKS.items() if start.startswith(mark)]:
        return marked[0]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        for _ in codecs.iterdecode(_blocks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(path: Path, names: list[str]) -> str:
    """The first code page under which most of `names` occur. Digits are the same in all of them."""
    keys = [loosen(key) for n in names for key in (n, split_unit(n)[0]) if not key.isascii()]
    if not keys:
        return _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    telling = b"\n".join(line for line in next(_blocks(path)).splitlines() if not line.isascii())
    guesses = [*_CODE_PAGES, *(each.encoding for each in from_bytes(telling[:4096], threshold=1.0))]
    texts = {codec: loosen(telling.decode(codec, "replace")) for codec in guesses}
    return max(texts, key=lambda codec: sum(key in texts[codec] for key in keys))


def _lines(file: Iterable[str]) -> Iterator[str]:
    """The lines, with CR CR LF as one line end and without the padding that some loggers leave."""
    previous = ""
    for line in file:
        if not (line == "\r\n" and previous.endswith("\r")):
            yield line.strip("\0\x1a\ufeff")
        previous = line


def _rows(source: str, lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            yield number, [word.strip('"') for word in _WORD.findall(line.removeprefix("# "))]
        return
    # An open quote would swallow the rest of the file in silence, and the end mark with it.
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                break
            if len(cells) == 1 and delimiter in cells[0] and len(cells[0].splitlines()) == 1:
                cells = next(csv.reader(cells, reader.dialect))  # the whole row is in quotes
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise ValueError(f"{source}, line {number}: a quote is never closed, or a cell is far too long")
