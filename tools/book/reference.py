"""The parts of the reference pages that are written from the code, as MyST Markdown."""

import argparse
import ast
import dataclasses
import inspect
import pkgutil
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import gpmlmpc_lite
from gpmlmpc_lite.cli import build_parser

from . import BOOK
from .cells import statements
from .execution import code_cells, read

SECTIONS = {
    "process": "Describing a process",
    "learning": "Learning",
    "control": "Control",
    "reference": "Controllers to compare with",
    "gp": "Regression",
    "dynamics": "Dynamics",
    "logs": "Logs",
    "validation": "Validation",
    "plants": "Plants",
    "simulation": "Simulation",
    "experiments": "Experiments",
    "view": "Plots and reports",
    "teaching": "Exercises",
    "optional": "Optional libraries",
}
# What users are handed or may ask for, besides what the package exports and chapters import.
FURTHER = (
    "control.controller.Controller",
    "control.controller.Plan",
    "control.outcomes.Outcome",
    "gp.Hyperparameters",
    "gp.Prior",
    "gp.Scaling",
    "view.plots",
    "view.run_reports",
)


def api(book: Path = BOOK) -> str:
    """An entry for every public name, under the part of the package that defines it."""
    imported = sorted({name for path in book.glob("*.ipynb") for name in names_used(path)})
    entries, listed = defaultdict(list), set()
    for path in [*gpmlmpc_lite.__all__, *FURTHER, *imported]:
        for name, item in _members(path):
            # A class or function may be imported from several places, and is listed at the first.
            identity = id(item) if callable(item) else name
            if identity not in listed:
                listed.add(identity)
                entries[_part(name, item)].append(_entry(name, item))
    return "\n".join(
        f"## {SECTIONS.get(part, part.capitalize())}\n\n"
        f"```{{eval-rst}}\n{''.join(entries[part])}```\n"
        for part in SECTIONS | entries
        if entries[part]
    )


def names_used(notebook: Path) -> set[str]:
    """Paths in the package of what `notebook` imports, or takes from a module that it imports."""
    code = [each for cell in code_cells(read(notebook)) for each in statements(cell.source)]
    nodes = [node for statement in code for node in ast.walk(statement)]
    imports: list[tuple[str, str]] = []  # the name in the notebook, and what it stands for
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            imports += [(a.asname or a.name, f"{node.module}.{a.name}") for a in node.names]
        elif isinstance(node, ast.Import):
            imports += [(a.asname or a.name, a.name) for a in node.names]
    dotted = {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}
    found = set()
    for local, path in imports:
        if path.partition(".")[0] == gpmlmpc_lite.__name__:
            uses = (name.removeprefix(local) for name in dotted if name.startswith(f"{local}."))
            found |= {path, *(path + use for use in uses if _is_in_a_module(path + use))}
    return {path.partition(".")[2] for path in found if "." in path}


def _is_in_a_module(path: str) -> bool:
    """True of ``view.style.figure``, and false of the method ``Learner.load``."""
    owner, _, name = path.rpartition(".")
    try:
        module = pkgutil.resolve_name(owner)
    except (ValueError, AttributeError):  # an expression, or a variable that hides the module
        return False
    return inspect.ismodule(module) and hasattr(module, name) and not name.startswith("_")


def _members(path: str) -> Iterator[tuple[str, Any]]:
    """The object at `path` in the package, or all that the module there exports."""
    item = pkgutil.resolve_name(f"gpmlmpc_lite.{path}")
    if inspect.ismodule(item):
        for name in getattr(item, "__all__", ()):
            yield from _members(f"{path}.{name}")
    else:
        yield path, item


def _part(name: str, item: Any) -> str:
    module = getattr(item, "__module__", "")
    return module.split(".")[1] if module.startswith("gpmlmpc_lite.") else name.split(".")[0]


def _entry(name: str, item: object) -> str:
    if inspect.isclass(item):
        foreign = "tuple, Sequence, BaseException, AnyWidget, DOMWidget, Widget, HasTraits"
        options = f"   :members:\n   :inherited-members: {foreign}\n"
        return f".. autoclass:: gpmlmpc_lite::{name}\n{options}\n"
    if callable(item):
        return f".. autofunction:: gpmlmpc_lite::{name}\n\n"
    return _constant(name, item)


def _constant(name: str, value: object) -> str:
    """An entry with the value, if it is plain, and with the comment that ends its line."""
    module, _, short = f"gpmlmpc_lite.{name}".rpartition(".")
    source = inspect.getsource(pkgutil.resolve_name(module))
    comment = re.search(rf"(?m)^{short}\b.*?  # (.*)", source)
    shown = f"   :value: {value!r}\n" if isinstance(value, str | int | float) else ""
    text = f"   {comment[1]}\n\n" if comment else ""
    return f".. py:data:: {name}\n   :module: gpmlmpc_lite\n{shown}\n{text}"


def keep_colons(_app: Sphinx, kind: str, _name: str, item: Any, _: Any, lines: list[str]) -> None:
    """Napoleon takes the words before a colon in a property's docstring for its type."""
    if kind == "property":
        lines[:] = [*(inspect.getdoc(item) or "").splitlines(), ""]


def show_factory_defaults(
    _app: Sphinx, _kind: str, _name: str, item: Any, _: Any, signature: str | None, result: Any
) -> tuple[str | None, Any]:
    """A dataclass's signature with ``lab={}`` where Python prints ``lab=<factory>``."""
    for field in dataclasses.fields(item) if dataclasses.is_dataclass(item) else ():
        if signature and callable(make := field.default_factory):
            signature = signature.replace(f"{field.name}=<factory>", f"{field.name}={make()!r}")
    return signature, result


def command_line() -> str:
    """Each command's own help, with its arguments as a table."""
    actions = build_parser()._actions
    (commands,) = (action for action in actions if isinstance(action, argparse._SubParsersAction))
    return "\n".join(
        f"## gpmlmpc {name}\n\n{parser.description}\n\n| argument | meaning |\n|---|---|\n"
        + "".join(_row(action) for action in parser._actions if action.dest != "help")
        for name, parser in commands.choices.items()
    )


def _row(action: argparse.Action) -> str:
    words = [", ".join(action.option_strings)] if action.option_strings else []
    # Outside a code span, Sphinx would turn a flag's two hyphens into a dash.
    meaning = re.sub(r"(?<![\w`])--[a-z][\w-]*(=\S*\w)?", r"`\g<0>`", action.help or "")
    if action.nargs != 0:
        words.append(str(action.metavar or action.dest.upper()) + "..." * (action.nargs == "+"))
    if action.choices and not action.metavar:
        meaning = f"{', '.join(f'`{choice}`' for choice in action.choices)}: {meaning}"
    return f"| `{' '.join(words)}` | {meaning}{' (**required**)' * action.required} |\n"
