"""What a command hands back, and how it shows progress."""

import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from tqdm import tqdm


class Output(NamedTuple):
    """A command's result: `data` is printed with ``--json``, and `text` without it."""

    data: Mapping[str, Any]
    text: str
    status: int = 0


def say(message: str) -> None:
    """Print one line on standard error."""
    print("gpmlmpc:", *message.split(), file=sys.stderr)


def progress_bar(total: int | None, unit: str) -> tqdm:
    """A progress bar on standard error. It draws nothing before its first update."""
    pace = {"delay": 1e-6, "miniters": 1, "mininterval": 0.1 if total is None else 0}
    return tqdm(total=total, unit=unit, file=sys.stderr, dynamic_ncols=True, **pace)


def writable_folder(path: str) -> Path:
    """Make the folder for ``--out``, so that a bad one is refused before the work, not after."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(
            f"--out must be a folder that can be written; found {path!r} ({error.strerror})"
        ) from None
    return folder
