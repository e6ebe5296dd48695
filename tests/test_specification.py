"""The specification's table of constants is that of the code."""

import ast
import re
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import gpmlmpc_lite as gl

PACKAGE = Path(gl.__file__).parent
PAGE = Path(__file__).parents[1] / "book" / "reference" / "specification.md"
PARTS = ("identification", "dynamics", "supervision", "control", "learning")


def is_numeric(value):
    values = value if isinstance(value, tuple) else (value,)
    return all(isinstance(each, int | float) for each in values)


def constants():
    """Each number that a module of the method names, by ``module.NAME``."""
    found = {}
    for path in (path for part in PARTS for path in (PACKAGE / part).glob("*.py")):
        module = import_module(f"gpmlmpc_lite.{path.parent.name}.{path.stem}")
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for target in (each.targets[0] for each in tree.body if isinstance(each, ast.Assign)):
            for name in (node.id for node in ast.walk(target) if isinstance(node, ast.Name)):
                if name.isupper() and is_numeric(value := getattr(module, name)):
                    found[f"{path.stem}.{name.lstrip('_')}"] = value
    return found


def table(pattern):
    rows = re.findall(rf"(?m)^\| `({pattern})` \| `(.+?)` \| (.+) \|$", PAGE.read_text("utf-8"))
    assert len(rows) == len({name for name, _, _ in rows})
    return {name: ast.literal_eval(value) for name, value, _ in rows}


def test_every_constant_stands_in_the_table_with_its_value():
    assert table(r"\w+\.[A-Z_]+") == constants()


def test_the_options_that_it_states_are_the_defaults():
    stated = table("[a-z_]+")
    assert len(stated) >= 8 and stated.items() <= asdict(gl.Recipe()).items()
