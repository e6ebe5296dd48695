"""Executes notebooks in parallel, and keeps their outputs until code that they run has changed."""

import hashlib
import os
import sys
import tempfile
import uuid
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from pathlib import Path

import nbformat
from joblib import cpu_count
from nbclient import NotebookClient
from nbformat import NotebookNode
from traitlets.config import Config

from gpmlmpc_lite.files.atomic import write_atomically

from . import ROOT
from .claims import exhaustive, is_claim

KERNEL_ENVIRONMENT = {"GPMLMPC_WIDGETS": "frames"}
CELL_TIMEOUT = 1800  # seconds; only there to end a hang


def kernel_address() -> dict[str, str]:
    """A kernel manager's options for sockets of its own.

    Kernels that start side by side can pick the same free TCP port, and then one of them dies.
    """
    if os.name == "nt":
        return {}
    return {"transport": "ipc", "ip": os.path.join(tempfile.gettempdir(), uuid.uuid4().hex[:12])}


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


class Cache:
    """The executed copies, in ``_build/executed``, of the notebooks of the project at `root`."""

    def __init__(self, root: Path = ROOT) -> None:
        self.folder = root / "_build" / "executed"
        sources = sorted(
            path
            for path in (root / "gpmlmpc_lite").rglob("*")
            if path.is_file() and "__pycache__" not in path.parts
        )
        self._software = hashlib.sha256(sys.version.encode())
        for path in [root / "requirements.txt", *sources]:
            self._software.update(path.relative_to(root).as_posix().encode() + path.read_bytes())

    def key(self, notebook: NotebookNode) -> str:
        """A digest of the notebook's code, the package and the requirements; not of its prose."""
        digest = self._software.copy()
        digest.update(repr([(c.source, is_claim(c)) for c in code_cells(notebook)]).encode())
        return digest.hexdigest()

    def store(self, name: str, notebook: NotebookNode) -> None:
        notebook.metadata["execution_key"] = self.key(notebook)
        self.folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self.folder / name, nbformat.writes(notebook))

    def refresh(self, paths: Iterable[Path]) -> list[Path]:
        """Bring the copies up to date, and return the notebooks that had to be executed."""
        # Later chapters take longer, and starting them first keeps every core busy to the end.
        stale = [path for path in sorted(paths, reverse=True) if not self._reuse(path)]
        with ThreadPoolExecutor(cpu_count()) as pool:
            list(pool.map(self._execute, stale))
        return stale

    def _reuse(self, path: Path) -> bool:
        """Put the kept outputs under the current prose, if they still hold."""
        if not (self.folder / path.name).exists():
            return False
        notebook, kept = read(path), read(self.folder / path.name)
        if kept.metadata.get("execution_key") != self.key(notebook):
            return False
        self.store(path.name, _with_outputs(notebook, kept))
        return True

    def _execute(self, path: Path) -> None:
        print(f"executing {path.name}", flush=True)
        notebook = read(path)
        running = deepcopy(notebook)
        for cell in filter(is_claim, running.cells):
            cell.source = exhaustive(cell.source)
            cell.metadata.tags.append("raises-exception")  # nbclient keeps the error, and goes on
        client = NotebookClient(
            running,
            timeout=CELL_TIMEOUT,
            record_timing=False,
            config=Config({"KernelManager": kernel_address()}),
            extra_arguments=["--IPKernelApp.log_level=ERROR"],
        )
        # An empty folder, like that of a reader who has downloaded this one notebook.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            try:
                client.execute(cwd=folder, env=os.environ | KERNEL_ENVIRONMENT)
            except Exception as error:
                raise RuntimeError(f"{path.name} failed: {error}") from None
        self.store(path.name, _with_outputs(notebook, running))


def _with_outputs(notebook: NotebookNode, executed: NotebookNode) -> NotebookNode:
    for cell, other in zip(code_cells(notebook), code_cells(executed), strict=True):
        cell.outputs, cell.execution_count = other.outputs, other.execution_count
    return notebook
