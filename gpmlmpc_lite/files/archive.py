"""The container of a saved learner: a zip file of one JSON text and plain ``.npy`` arrays."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import Array
from .atomic import PathLike, write_atomically

FORMAT = "gpmlmpc_lite learner"
VERSION = 3
DAMAGE = (KeyError, IndexError, TypeError, ValueError)  # What wrong content raises when read.
_HEADER = "learner.json"


def write_archive(path: PathLike, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    """Write the file whole, or leave what was at `path` as it was."""
    stamped = {"format": FORMAT, "version": VERSION, "arrays": list(arrays), **header}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_HEADER, json.dumps(stamped, indent=1, default=lambda n: n.item()))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(path, content.getvalue())


def read_archive(path: PathLike) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays. Nothing in the file is ever run as code."""
    content = io.BytesIO(Path(path).read_bytes())
    try:
        with zipfile.ZipFile(content) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["version"] <= VERSION:
                return header, {
                    name: np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
                    for name in header["arrays"]
                }
    except (zipfile.BadZipFile, zlib.error, *DAMAGE, EOFError, OSError, RuntimeError) as error:
        raise damaged(path, error) from None
    raise ValueError(
        f"{path} was saved by a newer release (format version {header['version']}; this one reads "
        f"up to {VERSION}): upgrade gpmlmpc_lite to open it"
    )


def damaged(path: PathLike, cause: Exception) -> ValueError:
    """The error for a file that cannot be read."""
    return ValueError(f"{path} is damaged, or is not a saved learner ({cause})")
