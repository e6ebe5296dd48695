"""Options that several commands share."""

import csv
from argparse import ArgumentParser, Namespace
from typing import Any

from ..checks import as_count
from ..simulation.cases import NAMES
from ..simulation.gallery_cases import INSTRUMENT_CHOICES


def add_learning_options(parser: ArgumentParser) -> None:
    """The case, the length of a run, and the Learner's options."""
    add = parser.add_argument
    cases = f"{', '.join(NAMES)}, or your own as module:name (reactor)"
    add("case", nargs="?", default="reactor", help=cases)
    add_run_options(parser)
    add("--solver", choices=["sqp", "ipopt"], default="sqp", help="ipopt is far slower (sqp)")
    add("--trainer", choices=["native", "gpy"], default="native", help="gpy is far slower (native)")
    add("--no-benchmarks", action="store_true", help="leave out those that need the full model")


def add_run_options(parser: ArgumentParser) -> None:
    """The length of a run, and its recipe."""
    add = parser.add_argument
    add("--batches", type=int, default=10, metavar="N", help="learned batches after batch 0 (10)")
    add("--recipe", choices=["default", "paper"], default="default", help="how to model (default)")


def add_plant_options(parser: ArgumentParser) -> None:
    """What the plant measures and how its batches differ, which `plant_options` reads."""
    add = parser.add_argument
    measured = "measure every state, or only those that a real plant would (all)"
    add("--instruments", choices=INSTRUMENT_CHOICES, help=measured)
    drawn = "draw a rate constant anew for each batch, within this share, such as 0.03 (0)"
    add("--variation", type=float, metavar="SHARE", help=drawn)


def plant_options(arguments: Namespace) -> dict[str, Any]:
    """The keyword arguments for a case's function: those that were given."""
    options = {name: getattr(arguments, name) for name in ("instruments", "variation")}
    return {name: value for name, value in options.items() if value is not None}


def add_seed_options(parser: ArgumentParser) -> None:
    """A range of seeds, which `seed_range` reads."""
    add = parser.add_argument
    add("--seeds", type=int, default=20, metavar="N", help="how many seeds (20)")
    add("--first-seed", type=int, default=0, metavar="N", help="the first of them (0)")


def seed_range(arguments: Namespace) -> range:
    """The seeds that ``--seeds`` and ``--first-seed`` ask for."""
    first = as_count("--first-seed", arguments.first_seed, at_least=0)
    return range(first, first + as_count("--seeds", arguments.seeds))


def learner_options(arguments: Namespace) -> dict[str, Any]:
    """The keyword arguments for a Learner."""
    return {name: getattr(arguments, name) for name in ("recipe", "solver", "trainer")}


def name_list(text: str) -> list[str]:
    """Names between commas; one that holds a comma goes in double quotes."""
    return [name.strip() for name in next(csv.reader([" ".join(text.splitlines())]), [])]
