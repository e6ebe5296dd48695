"""Time our solver and trainer beside CasADi, IPOPT and GPy on the reactor, with their quality.

Times are CPU times on one thread, and each ratio is a time divided by ours. With the default
options it takes a few minutes, most of them the rivals'. The compiled rival needs a C compiler, and
GPy's rows need GPy; where one is missing, its rows are skipped with a note. So are the compiled
rival and IPOPT's defaults with the default recipe, as they are written for the paper's variance.
"""

import platform
from argparse import ArgumentParser, Namespace
from functools import cache
from typing import Any

from ..checks import as_count, check_choice
from ..experiments.versions import versions
from ..learning import Recipe
from ..simulation.cases import reactor
from ..view.text import format_table
from .output import Output, progress_bar

_TITLES = {
    "solvers": "A controller step, and the batch that follows from it",
    "trainers": "Fitting the paper's GPs, one a state (median_ms and p99_ms are for one GP)",
    "scaling": "A first fit, a controller step and memory, at other sizes",
    "growth": "The same with ten times the samples (a ratio of 10 is in proportion)",
    "setups": "Each solver alone, on the same problems and first guesses",
}
_RECIPES = ("paper", "default")
_COUNTS = {
    "batches": (3, "learned batches before the measured one"),
    "steps": (144, "controller steps to time; fewer leave the batch unfinished"),
    "slow-steps": (
        16,
        "the same for IPOPT's defaults, which take a second a step and are left out at 0, and "
        "otherwise for the tuned IPOPT on the default recipe",
    ),
    "gps": (9, "states whose GPs are fitted"),
    "samples": (3, "problems given to each set-up"),
    "largest": (100, "leave larger numbers of batches, states and so on out of the scaling"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--only",
        nargs="+",
        choices=_TITLES,
        default=["solvers", "trainers", "scaling", "growth"],
        help="the parts to run (all but setups)",
    )
    parser.add_argument("--recipe", default="paper", help="paper (the default), default or both")
    parser.add_argument("--goal", default="economic", help="economic (the default) or tracking")
    parser.add_argument("--seed", type=int, default=0, help="fixes every random draw (0)")
    for name, (default, text) in _COUNTS.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"{text} ({default})")


def run(arguments: Namespace) -> Output:
    from threadpoolctl import threadpool_limits

    from ..experiments.bench import data, scaling, solvers, trainers

    check_choice("recipe", arguments.recipe, (*_RECIPES, "both"))
    case = reactor(arguments.goal)
    recipes = _RECIPES if arguments.recipe == "both" else (arguments.recipe,)
    seed = as_count("--seed", arguments.seed, at_least=0)
    given = {name: vars(arguments)[name.replace("-", "_")] for name in _COUNTS}
    counts = {
        name: as_count(f"--{name}", value, at_least=int(name != "slow-steps"))
        for name, value in given.items()
    }
    for name, most in (("steps", case.process.steps), ("gps", len(case.process.states))):
        if counts[name] > most:
            raise ValueError(f"--{name} must be at most {most}; found {counts[name]}")
    sizes = {k: [n for n in v if n <= counts["largest"]] for k, v in scaling.SIZES.items()}
    steps, batches = counts["steps"], counts["batches"]
    lesson = cache(lambda name: data.lesson(case, Recipe.named(name), batches, seed))

    def measure(part: str, name: str) -> list[dict[str, Any]]:
        if part == "solvers":
            return solvers.compare_solvers(lesson(name), steps, counts["slow-steps"], bar.update)
        if part == "trainers":
            return trainers.compare_trainers(lesson(name), counts["gps"], bar.update)
        if part == "scaling":
            return scaling.measure_scaling(Recipe.named(name), seed, sizes, bar.update)
        if part == "growth":
            return scaling.measure_growth(Recipe.named(name), seed, batches + 1, steps, bar.update)
        return solvers.compare_setups(lesson(name), steps, counts["samples"], bar.update)

    with threadpool_limits(1), progress_bar(None, " measurements") as bar:
        tables = {
            part: [
                {"recipe": name} | row
                for name in (("paper",) if part == "trainers" else recipes)  # GPy fits no other.
                for row in measure(part, name)
            ]
            for part in _TITLES
            if part in arguments.only
        }
    settings = {"recipe": arguments.recipe, "goal": arguments.goal, "seed": seed, **counts}
    about = {"settings": settings, "machine": platform.platform(), "versions": versions()}
    text = "\n\n".join(f"{_TITLES[name]}\n{format_table(rows)}" for name, rows in tables.items())
    return Output(about | tables, text)
