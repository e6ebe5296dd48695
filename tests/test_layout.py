import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import gpmlmpc_lite

PACKAGE = Path(gpmlmpc_lite.__file__).parent
# Each part may import only those before it.
PARTS = [
    "checks", "optional", "labels", "process", "series", "gp", "identification", "dynamics",
    "supervision", "control", "reference", "files", "learning", "logs", "validation", "plants",
    "simulation", "experiments", "renamed", "view", "teaching", "cli", "__main__",
]  # fmt: skip


def imported_parts(path):
    """The parts of the package that the file imports, inside functions too."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("gpmlmpc_lite.")}


def test_a_part_imports_only_parts_before_it():
    faults = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if part not in PARTS:
            faults.append(f"{part} has no place in the layout")
        elif later := imported_parts(path) - set(PARTS[: PARTS.index(part) + 1]):
            faults.append(f"{path.relative_to(PACKAGE)} imports {sorted(later)}")
    assert faults == []


def test_regression_knows_nothing_of_processes():
    found = set().union(*map(imported_parts, (PACKAGE / "gp").glob("*.py")))
    assert found == {"checks", "optional", "gp"}


def test_importing_the_package_loads_only_numpy_and_scipy():
    script = """
import sys
from importlib.metadata import packages_distributions
import numpy, scipy.linalg, scipy.optimize  # with whatever these load of their own accord
before = set(sys.modules)
import gpmlmpc_lite
loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*loaded & set(packages_distributions()))
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(loaded) <= {"gpmlmpc_lite", "numpy", "scipy"}
