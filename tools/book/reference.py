"""The parts of the reference pages that are written from the code, as MyST Markdown."""

import argparse
import inspect
from collections import defaultdict
from collections.abc import Iterator

import gpmlmpc_lite
from gpmlmpc_lite.cli import build_parser

SECTIONS = {
    "process": "Describing a process",
    "learning": "Learning",
    "gp": "Regression",
    "dynamics": "Dynamics",
    "control": "Control",
    "files": "Files",
    "plants": "Plants",
    "experiments": "Experiments",
    "view": "Plots",
}


def api() -> str:
    """An entry for every name that the package exports, under the part that defines it."""
    entries = defaultdict(list)
    for name in gpmlmpc_lite.__all__:
        item = getattr(gpmlmpc_lite, name)
        if inspect.ismodule(item):
            module, entry = item.__name__, "".join(_module_entries(name))
        elif callable(item):
            module, entry = item.__module__, _entry(name, item)
        else:
            continue
        entries[module.split(".")[1]].append(entry)
    return "\n".join(
        f"## {SECTIONS.get(part, part.capitalize())}\n\n"
        f"```{{eval-rst}}\n{''.join(entries[part])}```\n"
        for part in SECTIONS | entries
        if entries[part]
    )


def _module_entries(name: str) -> Iterator[str]:
    module = getattr(gpmlmpc_lite, name)
    own = [n for n, item in vars(module).items() if inspect.getmodule(item) is module]
    for member in getattr(module, "__all__", own):
        if not member.startswith("_") and callable(item := getattr(module, member)):
            yield _entry(f"{name}.{member}", item)


def _entry(name: str, item: object) -> str:
    name = f"gpmlmpc_lite::{name}"
    if inspect.isclass(item):
        inherited = "tuple, BaseException"
        return f".. autoclass:: {name}\n   :members:\n   :inherited-members: {inherited}\n\n"
    return f".. autofunction:: {name}\n\n"


def command_line() -> str:
    """Each command's own help."""
    actions = build_parser()._actions
    (commands,) = (action for action in actions if isinstance(action, argparse._SubParsersAction))
    sections = []
    for name, parser in commands.choices.items():
        parser.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=80)
        sections.append(f"## gpmlmpc {name}\n\n```text\n{parser.format_help()}```\n")
    return "\n".join(sections)
