"""A pytest plugin that has nbval run chapters as the build would, and keeps the outputs for it."""

import copy
import tempfile
from collections.abc import Generator
from functools import cache, partial
from typing import Any

import nbformat
import pytest
from jupyter_client.manager import KernelManager
from nbval.kernel import RunningKernel
from nbval.plugin import IPyNbCell, NbCellError

from .claims import exhaustive, failures, is_claim
from .execution import KERNEL_ENVIRONMENT, Cache, code_cells, kernel_address

_OUTPUTS = pytest.StashKey[list[list[nbformat.NotebookNode]]]()


@cache
def _cache() -> Cache:
    return Cache()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--live-widgets",
        action="store_true",
        help="run notebooks as a reader would, and so keep no outputs for the site",
    )


def pytest_configure() -> None:
    _cache()  # digest the package as it is before anything runs


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, None, None]:
    """Start notebooks' kernels as the build would, and leave other tests' environment alone."""
    with pytest.MonkeyPatch.context() as patch:
        if isinstance(item, IPyNbCell):
            if not item.config.option.live_widgets:
                for name, value in KERNEL_ENVIRONMENT.items():
                    patch.setenv(name, value)
            patch.setattr("nbval.kernel.KernelManager", partial(KernelManager, **kernel_address()))
            patch.setattr("nbval.plugin.RunningKernel", partial(_in_empty_folder, item.config))
        return (yield)


def _in_empty_folder(config: pytest.Config, name: str, **options: Any) -> RunningKernel:
    """A kernel like that of a reader who has downloaded one notebook. nbval's starts in book/."""
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(folder.cleanup)
    return RunningKernel(name, **options | {"cwd": folder.name})


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Fail a claim with a line for each of its failed assertions, and keep the cell's outputs."""
    if not isinstance(item, IPyNbCell):
        return (yield)
    if not is_claim(item.cell):
        yield  # raises if the cell failed
        return _keep(item)
    source = item.cell.source
    item.cell = nbformat.from_dict({**item.cell, "source": exhaustive(source)})
    try:
        yield
    except NbCellError as error:
        failed = failures(nbformat.from_dict({"outputs": item.test_outputs}))
        if not failed or item.parent.timed_out:
            raise
        _keep(item)
        message = "\n".join([f"a claim of {item.path.name} does not hold:", *failed])
        raise NbCellError(error.cell_num, message, source) from None
    _keep(item)


def _keep(item: IPyNbCell) -> None:
    """Store a notebook once all its cells have run, and none but a claim has failed."""
    if item.config.option.live_widgets:
        return
    outputs = item.parent.stash.setdefault(_OUTPUTS, [])
    outputs.append(item.test_outputs)
    if len(outputs) == len(code_cells(item.parent.nb)):
        notebook = copy.deepcopy(item.parent.nb)
        for cell, cell_outputs in zip(code_cells(notebook), outputs, strict=True):
            cell.outputs = nbformat.from_dict(cell_outputs)
        _cache().store(item.path.name, notebook)
