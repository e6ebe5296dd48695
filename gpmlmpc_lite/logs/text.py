"""Text files: their encoding, their line ends and what separates their cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, product
from pathlib import Path

from .body import read_sections
from .header import NEAR, Header, Row, find_header
from .layout import Layout
from .table import Table

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = ("\t", ";", ",", "|", " ")
# Between spaces: quoted text, a unit, a date with its time, or a word with its unit.
_WORD = re.compile(r'"[^"]*"|[(\[][^)\]]*[)\]]|\d[\d/.-]{7,9} \d+:\S+|\S+(?: [(\[][^)\]]*[)\]])?')
_END = "\uffff"  # no character, so no file holds it
_BLOCK = 1 << 20


def read_text(path: Path, layout: Layout) -> list[Table]:
    """Read with the first encoding and delimiter under which the header holds every name."""
    names = layout.names
    guesses = [layout.encoding] if layout.encoding else _encodings(path)
    # Code pages agree on ASCII, so only other names can make a second guess succeed.
    encodings = list(islice(guesses, 1 if "".join([*names, *layout.values]).isascii() else None))
    for depth in (NEAR, layout.depth):
        misses: list[Header] = []
        for codec, delimiter in product(encodings, _DELIMITERS):
            with path.open(encoding=codec, errors="backslashreplace", newline="") as file:
                rows = _rows(str(path), _lines(file), delimiter)
                header = find_header(rows, names, depth)
                if not header.missing:
                    return read_sections(str(path), header, rows, delimiter, layout)
                misses.append(header)
    # Spaces split any title into many words, so they explain a miss only if they find more names.
    nearest = max(misses, key=lambda miss: miss.rank[0])
    if len(nearest.missing) == len(names):
        nearest = max(misses[: len(_DELIMITERS) - 1], key=lambda m: (m.rank, len(m.cells)))
    raise nearest.absence(f"{path}, line {nearest.line}")


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            yield block


def count_lines(path: Path) -> int:
    """About how many lines a file has, without decoding it."""
    return sum(block.count(b"\n") or block.count(b"\r") for block in _blocks(path))


def _encodings(path: Path) -> Iterator[str]:
    """The encoding that the file shows, or else the likely code pages, Western European first.

    A detector has little to go on in a table of numbers, so the column names decide among its
    guesses. Digits are the same in all of them: a wrong guess cannot change a value.
    """
    start = next(_blocks(path), b"")[:65536]
    marked = [codec for mark, codec in _MARKS.items() if start.startswith(mark)]
    if marked:
        yield marked[0]
    elif start.count(0) > len(start) / 4:
        yield "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    elif _is_utf8(path):
        yield "utf-8"
    else:
        yield "cp1252"
        from charset_normalizer import from_bytes

        telling = b"\n".join(line for line in start.splitlines() if not line.isascii())
        yield from (guess.encoding for guess in from_bytes(telling[:4096], threshold=1.0))


def _is_utf8(path: Path) -> bool:
    try:
        for _ in codecs.iterdecode(_blocks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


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
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise ValueError(f"{source}, line {number}: a quote is never closed, or a cell is far too long")
