"""Released module names that have moved. Programs and downloaded chapters still import them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "control.full_model": "reference.full_model",
    "experiments.benchmarks": "simulation.baselines",
}


class _Forwarder(MetaPathFinder, Loader):
    """Imports a moved module only when it is asked for, since some of them load CasADi."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and path in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        sys.modules[old] = import_module(f"{__package__}.{MOVED[old.partition('.')[2]]}")


sys.meta_path.append(_Forwarder())
for _path in MOVED.keys() - {"control.full_model"}:  # These were attributes without an import.
    import_module(f"{__package__}.{_path}")
