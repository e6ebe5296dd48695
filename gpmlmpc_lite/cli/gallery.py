"""Run the learning loop on ten batch problems, in parallel, and print a row for each.

The columns batch_N are the median share of the optimum; for a tracking goal, the optimum's error
over ours. last_result is the last batch's median product or RMS error. Chylla-Haase has no share,
as its optimum has no error. coverage is the share of a learned batch's readings inside the 95% band
forecast from its start. The worst excursion is in standard deviations of that limit's sensors.
below_first is the share of learned batches more than 2% of the optimum below their seed's first
batch. A run that raises counts as a failed run, and the batches that it did not finish as making
nothing.
"""

import warnings
from argparse import ArgumentParser, Namespace

from ..checks import as_count, as_names, check_choice
from ..experiments.gallery import run_gallery, summarise
from ..files.tables import write_table
from ..simulation.gallery_cases import GALLERY, INSTRUMENTS
from ..view.text import format_table
from .options import (
    add_plant_options,
    add_run_options,
    add_seed_options,
    name_list,
    plant_options,
    seed_range,
)
from .output import Output, progress_bar, writable_folder


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    plants = f"any of {', '.join(GALLERY)} (all that have the instruments)"
    add("--plants", type=name_list, metavar="A,B", help=plants)
    add_seed_options(parser)
    add_run_options(parser)
    add_plant_options(parser)
    add("--exact-prior", action="store_true", help="give the learner the plant as its prior model")
    processes = "processes on this machine (one for each core)"
    add("--jobs", "--workers", type=int, metavar="N", help=processes)
    add("--out", metavar="DIR", help="write summary.csv and batches.csv, a row a batch, here")


def run(arguments: Namespace) -> Output:
    offered = list(INSTRUMENTS if arguments.instruments == "real" else GALLERY)
    plants = as_names("--plants", offered if arguments.plants is None else arguments.plants)
    seeds = seed_range(arguments)
    for plant in plants or [None]:
        check_choice("each of --plants", plant, GALLERY)
    workers = None if arguments.jobs is None else as_count("--jobs", arguments.jobs)
    settings = {
        "batches": as_count("--batches", arguments.batches, at_least=0),
        "recipe": arguments.recipe,
        "exact_prior": arguments.exact_prior,
        **plant_options(arguments),
    }
    folder = None if arguments.out is None else writable_folder(arguments.out)
    with progress_bar(len(plants) * len(seeds), "run") as bar:
        rows = run_gallery(plants, seeds, **settings, workers=workers, on_run=bar.update)
    errors = {(row["plant"], row["seed"]): row["error"] for row in rows if row["error"]}
    failures = [{"plant": plant, "seed": seed, "error": e} for (plant, seed), e in errors.items()]
    for failure in failures:
        warnings.warn("{plant}, seed {seed} failed: {error}".format(**failure), stacklevel=1)
    summary = summarise(rows)
    if folder is not None:
        write_table(folder / "summary.csv", summary)
        write_table(folder / "batches.csv", rows)
    data = {"seeds": list(seeds), **settings, "summary": summary, "failures": failures}
    return Output(data, format_table(summary), status=1 if failures else 0)
