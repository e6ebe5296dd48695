"""Options that several commands share."""

import csv
from argparse import ArgumentParser, Namespace
from typing import Any

from ..experiments.cases import NAMES


def add_learning_options(parser: ArgumentParser) -> None:
    """The case, the length of a run, and the Learner's options."""
    add = parser.add_argument
    cases = f"{', '.join(NAMES)}, or your own as module:name (reactor)"
    add("case", nargs="?", default="reactor", help=cases)
    add("--batches", type=int, default=10, metavar="N", help="learned batches after batch 0 (10)")
    add("--recipe", choices=["default", "paper"], default="default", help="how to model (default)")
    add("--solver", choices=["sqp", "ipopt"], default="sqp", help="ipopt is far slower (sqp)")
    add("--trainer", choices=["native", "gpy"], default="native", help="gpy is far slower (native)")
    add("--no-benchmarks", action="store_true", help="leave out those that need the full model")


def learner_options(arguments: Namespace) -> dict[str, Any]:
    """The keyword arguments for a Learner."""
    return {name: getattr(arguments, name) for name in ("recipe", "solver", "trainer")}


def name_list(text: str) -> list[str]:
    """Names between commas; one that holds a comma goes in double quotes."""
    return [name.strip() for name in next(csv.reader([" ".join(text.splitlines())]), [])]
