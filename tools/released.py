"""Lists what a release promises: names, arguments, fields, flags and stored columns.

tests/released/ holds the package to each listing that it finds there. To list a release, run this
file in a checkout of it:

    PYTHONPATH=CHECKOUT python tools/released.py > tests/released/VERSION.json

It describes whichever `gpmlmpc_lite` is imported, so it uses released names only.
"""

import argparse
import ast
import dataclasses
import inspect
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import gpmlmpc_lite as gl


def imported(path: str) -> Any:
    """The object at a dotted `path`, found as ``from module import name`` would find it."""
    module, _, name = path.rpartition(".")
    try:
        owner = import_module(module)
    except ModuleNotFoundError:  # gl.cases is an attribute of the package, and no module in it
        return getattr(imported(module), name)
    return getattr(owner, name) if hasattr(owner, name) else import_module(path)


def parameters(item: Callable[..., Any]) -> list[str]:
    """The arguments, written as in a signature but with no values: ``["y", "d=", "*", "k="]``."""
    found = []
    for each in inspect.signature(item).parameters.values():
        if each.kind == each.VAR_POSITIONAL:
            found.append("*args")
        elif each.kind == each.VAR_KEYWORD:
            found.append("**kwargs")
        else:
            if each.kind == each.KEYWORD_ONLY and not {"*", "*args"} & set(found):
                found.append("*")
            found.append(each.name + "=" * (each.default is not each.empty))
    return found


def arguments_of(item: Any) -> list[str] | None:
    """The parameters of a function, method or class, and None for anything else."""
    return parameters(item) if inspect.isroutine(item) or inspect.isclass(item) else None


def objects() -> dict[str, Any]:
    """One of each kind of object that users are handed, by how they get it.

    Not by class, since a class that is on no page may be renamed while its attributes may not.
    """
    from gpmlmpc_lite.control.full_model import FullModelNMPC
    from gpmlmpc_lite.experiments.stored import stored_study

    process = gl.Process(["x"], {"u": (0, 1)}, 1.0, 12, [gl.Limit("x", upper=2)])
    plant = gl.Plant(lambda x, u: [u[0] - 0.3 * x[0]], [0.0], 1.0, 0.01, substeps=2)
    schedule = gl.Schedule([[0.2], [0.6], [0.4], [0.1]] * 3)
    case = gl.Case("tank", plant, process, gl.Maximize("x"), lambda: schedule)
    history = gl.learn(case, batches=2, seed=0)
    learner, run, study = history.learner, history.runs[-1], stored_study("paper")
    controller, nmpc = learner.controller(), FullModelNMPC(plant, process, case.goal)
    controller([0.0]), nmpc([0.0])
    X, y = run.batch.y[:-1], run.batch.y[1:, 0]
    sparse = gl.SparseGP(3).fit(X, y)
    return {
        "Process(...)": process,
        "Limit(...)": process.limits[0],
        "Maximize(...)": case.goal,
        "Track(...)": gl.Track("x", 1.0),
        "Plant(...)": plant,
        "Schedule(...)": schedule,
        "Case(...)": case,
        "ExactGP(...)": gl.ExactGP().fit(X, y),
        "SparseGP(...)": sparse,
        "gp.hyperparameters": sparse.hyperparameters,
        "learn(...)": history,
        "history.learner": learner,
        "history.runs[k]": run,
        "run.batch": run.batch,
        "learner.recipe": learner.recipe,
        "learner.model": learner.model,
        "model.gps": learner.model.gps,
        "model.gps.at(...)": learner.model.gps.at(np.zeros((1, 2))),
        "model.linearise(...)[2]": learner.model.linearise(np.zeros((1, 2)))[2],
        "learner.controller()": controller,
        "controller.last": controller.last,
        "FullModelNMPC(...)": nmpc,
        "nmpc.last": nmpc.last,
        "cases.reactor().plant": gl.cases.reactor().plant,
        "cases.reactor().first_policy()": gl.cases.reactor().first_policy(),
        "read_batches(...)": gl.read_batches(_log(), ["x"], ["u"], "t (s)"),
        "validate(...)": gl.validate(process, learner.batches, horizon=3),
        "stored_study(...)": study,
        "study.signals(...)[k]": study.signals("economic")[0],
    }


def _log() -> Any:
    import pandas as pd

    return pd.DataFrame({"t (s)": range(8), "x": np.sin(range(8)), "u": np.cos(range(8))})


def commands() -> dict[str, dict[str, dict[str, Any]]]:
    """Each command's arguments, by flag or, for those with none, by position."""
    from gpmlmpc_lite.cli import build_parser

    top = build_parser()
    (chooser,) = (each for each in top._actions if isinstance(each, argparse._SubParsersAction))
    found: dict[str, dict[str, dict[str, Any]]] = {}
    for name, parser in {"gpmlmpc": top, **chooser.choices}.items():
        found[name] = {}
        positional = [each for each in parser._actions if not each.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                found[name][flag] = {
                    "required": action.required,
                    "values": action.nargs,
                    "choices": action.choices and list(action.choices),
                }
    return found


def _on_the_api_page() -> Iterator[str]:
    from tools.book.reference import api

    for name in re.findall(r"(?m)^\.\. (?:auto\w+:: gpmlmpc_lite::|py:data:: )(\S+)", api()):
        yield f"gpmlmpc_lite.{name}"


def _chapter(path: Path) -> list[ast.AST]:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return [node for source in code for node in ast.walk(ast.parse(source))]


def _used_by(chapter: list[ast.AST]) -> Iterator[str]:
    """What a chapter imports from the package, and takes from the modules that it imports."""
    paths = {"gl": "gpmlmpc_lite", "gl.cases": "gpmlmpc_lite.cases"}
    for node in chapter:
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("gpmlmpc_lite"):
            paths |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    yield from (path for path in paths.values() if "." in path)
    for node in chapter:
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in paths:
            yield f"{paths[ast.unparse(node.value)]}.{node.attr}"


def _documented(kind: type) -> set[str]:
    """The members of a class that its entry on the API page shows or names."""
    ours = [each for each in kind.__mro__ if each.__module__.startswith("gpmlmpc_lite")]
    members = {name for each in ours for name in vars(each)}
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    section = re.search(r"(?s)Attributes\n-+\n(.*)", inspect.getdoc(kind) or "")
    headings = re.findall(r"(?m)^\w[\w, ]*", section[1]) if section else []
    return members | {field.name for field in fields} | set(re.findall(r"\w+", " ".join(headings)))


def listing() -> dict[str, Any]:
    """All that the imported package promises, with the book that lies beside it."""
    from gpmlmpc_lite.experiments.stored import stored_table

    package = Path(gl.__file__).parent
    chapters = [_chapter(path) for path in package.parent.glob("book/*.ipynb")]
    page = set(_on_the_api_page())
    paths = page.union(*map(_used_by, chapters))
    classes = [item for item in map(imported, page) if inspect.isclass(item)]
    for path in page:
        if inspect.isclass(kind := imported(path)):
            members = (name for name in _documented(kind) if not name.startswith("_"))
            paths |= {f"{path}.{n}" for n in members if inspect.isroutine(getattr(kind, n, None))}

    # A name that a chapter uses on any object is held on every object that has it.
    used = {node.attr for nodes in chapters for node in nodes if isinstance(node, ast.Attribute)}
    protocols = {"__call__", "__getitem__", "__iter__", "__len__"}
    attributes = {}
    for label, item in objects().items():
        wanted = used.union(*(_documented(kind) for kind in classes if isinstance(item, kind)))
        names = protocols | {name for name in wanted if not name.startswith("_")}
        attributes[label] = {
            name: arguments_of(getattr(item, name)) for name in sorted(names & set(dir(item)))
        }
    return {
        "names": {path: arguments_of(imported(path)) for path in sorted(paths)},
        "fields": {
            path: [field.name for field in dataclasses.fields(imported(path))]
            for path in sorted(page)
            if dataclasses.is_dataclass(imported(path))
        },
        "attributes": attributes,
        "commands": commands(),
        "tables": {
            path.stem: list(stored_table(path.stem))
            for path in sorted(package.glob("results/*.csv"))
        },
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    text = json.dumps(listing(), indent=1)
    # An entry a line: each list of names, and each flag.
    sys.stdout.write(
        re.sub(r"\[[^\[\]{}]*\](?=,?\n)", lambda m: " ".join(m[0].split()), text) + "\n"
    )
