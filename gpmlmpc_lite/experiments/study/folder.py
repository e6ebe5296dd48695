"""A study's folder: the settings that it belongs to, and a file for each finished run."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ...files.atomic import PARTIAL, PathLike, write_atomically
from .jobs import Job, Outcome

SETTINGS, RUNS = "settings.json", "runs"
# What a damaged file raises when read. To zipfile, some damage looks like encryption.
DAMAGE = (EOFError, ValueError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error)


def read_settings(folder: Path) -> dict[str, Any]:
    """The settings of the study in `folder`."""
    try:
        settings = json.loads((folder / SETTINGS).read_bytes())
        return {"versions": settings["versions"], **settings}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{folder} must hold a study's {SETTINGS}; found {error!r}") from None


def write_settings(folder: Path, settings: Mapping[str, Any]) -> None:
    """Write `settings` as JSON."""
    write_atomically(folder / SETTINGS, json.dumps(settings, indent=1) + "\n")


def difference(old: Any, new: Any, name: str = "") -> str | None:
    """The first difference between two JSON values, in words. Rounding errors do not count."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = [(name, *pair) for pair in zip(old, new, strict=True)]
    elif isinstance(old, dict) and isinstance(new, dict):
        pairs = [(f"{name}.{key}".lstrip("."), old.get(key), new.get(key)) for key in new | old]
    elif old == new or (
        isinstance(old, float) and isinstance(new, float) and math.isclose(old, new, rel_tol=1e-7)
    ):
        return None
    else:
        return f"{name} is {old!r} there and {new!r} here"
    return next(filter(None, (difference(a, b, where) for where, a, b in pairs)), None)


def check_settings(argument: str, folder: Path, settings: Mapping[str, Any]) -> None:
    """Refuse a `folder` that holds a study with other settings."""
    if found := difference(read_settings(folder), settings):
        raise ValueError(
            f"{argument} holds a study with other settings ({found}), so choose another "
            f"folder than {folder}"
        )


def _is_litter(path: Path) -> bool:
    """Whether it was left by an interrupted write, a file manager, or Office as its lock."""
    by_system = path.name.lower() in (".ds_store", "thumbs.db", "desktop.ini")
    return by_system or path.suffix == PARTIAL or path.name.startswith(("~$", "._"))


class StudyFolder:
    """Claims an empty or new folder for `settings`, or reopens one that has the same."""

    def __init__(self, path: PathLike, settings: Mapping[str, Any]) -> None:
        self.path = Path(path)
        if (self.path / SETTINGS).exists():
            check_settings("out", self.path, settings)
            return
        self.path.mkdir(parents=True, exist_ok=True)
        if others := sorted(p.name for p in self.path.iterdir() if not _is_litter(p)):
            raise ValueError(
                f"out must be new, empty or this study's folder; found {others[0]} in {self.path}"
            )
        write_settings(self.path, settings)

    def save(self, job: Job, outcome: Outcome) -> None:
        """Keep a finished run."""
        content, rows = io.BytesIO(), json.dumps(outcome.rows)
        np.savez_compressed(content, rows=rows, x=outcome.x, u=outcome.u)
        write_atomically(self._file(job), content.getvalue())

    def load(self, job: Job) -> Outcome | None:
        """A run that was kept, or None if it is missing or damaged and must be done again."""
        try:
            with np.load(io.BytesIO(self._file(job).read_bytes())) as kept:
                rows = json.loads(kept["rows"].item())
                return Outcome(rows, kept["x"], kept["u"])
        except (OSError, *DAMAGE):
            return None

    def _file(self, job: Job) -> Path:
        return self.path / RUNS / f"{quote(job.goal, safe='')}-{job.controller}-{job.seed}.npz"
