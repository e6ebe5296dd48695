"""From what the user names (files, folders, patterns, DataFrames) to tables."""

import glob
import io
import os
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from .layout import Layout, check_rows, check_size
from .sheets import read_frame, read_workbook
from .table import Table
from .text import count_lines, read_text

Reader = Callable[[Layout], list[Table]]  # gives a table for each sheet or section of a source
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_LITTER = re.compile(r"~\$|\.[_~]|(\.DS_Store|Thumbs\.db|desktop\.ini)$")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}


def find_sources(sources: Any, columns: int) -> list[tuple[str, Reader]]:
    """The name of each source, and what reads it. Refuses too many rows of `columns`."""
    single = isinstance(sources, str | bytes | os.PathLike | io.IOBase) or _is_frame(sources)
    items = [sources] if single or not isinstance(sources, Iterable) else list(sources)
    if not items:
        raise ValueError("sources must hold at least one file or DataFrame; found none")
    found: list[tuple[str, Any]] = []
    for number, item in enumerate(items, 1):
        if _is_frame(item):
            found.append(("DataFrame" if single else f"DataFrame {number}", item))
        elif isinstance(item, str | os.PathLike):
            found += [(str(path), path) for path in _files(Path(item).expanduser())]
        else:
            raise ValueError(f"sources must be paths or DataFrames; found {type(item).__name__}")
    # A pattern, even one that the shell has expanded, also finds what programs leave beside a log.
    found = [each for each in found if not _LITTER.match(Path(each[0]).name)] or found
    readers: list[tuple[str, Reader]] = []
    rows = 0
    for source, item in found:  # counting is quick and reading is slow, so refuse first
        where = f"{source}, with the files before it" if rows else source
        if _is_frame(item):
            read, count = partial(read_frame, item, source), len(item)
        elif _is_workbook(item):
            read, count = partial(read_workbook, item), 0
        else:
            read, count = partial(read_text, item), count_lines(item)
        check_rows(where, rows := rows + count, columns)
        readers.append((source, read))
    return readers


def _is_frame(source: Any) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    return pandas is not None and isinstance(source, pandas.DataFrame)


def _files(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if path.is_dir():
        found = _logs_in(path, "*") or _logs_in(path, "*/*")  # a folder for each batch
        cause = f"the folder holds no {', '.join(_SUFFIXES)} file"
    else:  # Windows shells leave patterns to the program
        found = list(map(Path, glob.glob(str(path))))
        cause = "not a regular file" if path.exists() else "no such file"
    if files := sorted(filter(Path.is_file, found), key=_natural_order):
        return files
    raise ValueError(f"{path}: {cause}")


def _logs_in(folder: Path, pattern: str) -> list[Path]:
    files = (folder / name for name in glob.glob(pattern, root_dir=folder))  # none that is hidden
    return [f for f in files if f.suffix.lower() in _SUFFIXES and not _LITTER.match(f.name)]


def _natural_order(path: Path) -> str:
    """Sorts run_2 before run_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def _is_workbook(path: Path) -> bool:
    """Tell a workbook from text by its content, and refuse a file that is neither, or too large."""
    check_size(str(path), "bytes", path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(4)
    if not start:
        raise ValueError(f"{path}: the file is empty")
    for mark, kind in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise ValueError(f"{path}: this is {kind}; save it as .csv or .xlsx")
    return start == b"PK\x03\x04"
