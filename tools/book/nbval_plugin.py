"""A pytest plugin that keeps the outputs of nbval's run, so that one execution serves the site."""

import copy
from collections.abc import Generator
from functools import cache, partial

import nbformat
import pytest
from jupyter_client.manager import KernelManager
from nbval.plugin import IPyNbCell

from .execution import KERNEL_ENVIRONMENT, Cache, code_cells, kernel_address

_OUTPUTS = pytest.StashKey[list[list[nbformat.NotebookNode]]]()


@cache
def _cache() -> Cache:
    return Cache()


def pytest_configure() -> None:
    _cache()  # digest the package as it is before anything runs


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, None, None]:
    """Start notebooks' kernels as the build would, and leave other tests' environment alone."""
    with pytest.MonkeyPatch.context() as patch:
        if isinstance(item, IPyNbCell):
            for name, value in KERNEL_ENVIRONMENT.items():
                patch.setenv(name, value)
            patch.setattr("nbval.kernel.KernelManager", partial(KernelManager, **kernel_address()))
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Store a notebook once every one of its cells has passed."""
    yield  # raises if the cell failed
    if not isinstance(item, IPyNbCell):
        return
    outputs = item.parent.stash.setdefault(_OUTPUTS, [])
    outputs.append(item.test_outputs)
    if len(outputs) == len(code_cells(item.parent.nb)):
        notebook = copy.deepcopy(item.parent.nb)
        for cell, cell_outputs in zip(code_cells(notebook), outputs, strict=True):
            cell.outputs = nbformat.from_dict(cell_outputs)
        _cache().store(item.path.name, notebook)
