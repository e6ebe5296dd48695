"""Repeat the learning loop for each seed and goal, with and without chance constraints, beside
the benchmarks. After Ctrl-C or a kill, the same command goes on from the last finished run."""

import warnings
from argparse import ArgumentParser, Namespace

from ..experiments.study import study
from ..experiments.study.jobs import LEARNERS
from ..optional import require
from ..view.text import format_table
from .options import add_learning_options, add_seed_options, learner_options, name_list, seed_range
from .output import Output, progress_bar, writable_folder


def add_arguments(parser: ArgumentParser) -> None:
    add_learning_options(parser)
    add = parser.add_argument
    add("--out", metavar="DIR", required=True, help="for the runs, the tables and report.html")
    add(
        "--goals",
        type=name_list,
        metavar="A,B",
        help="tracking,economic, as far as the case has them",
    )
    add(
        "--controllers",
        type=name_list,
        default=LEARNERS,
        metavar="A,B",
        help="chance: with chance constraints; mean: limits on the mean only (chance,mean)",
    )
    add_seed_options(parser)
    add("--workers", type=int, metavar="N", help="processes on this machine (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="send the runs to this Dask scheduler")
    add("--compact", metavar="DIR", help="also write just the settings, metrics and curves here")


def run(arguments: Namespace) -> Output:
    from ..view.run_reports import write_report

    seeds = seed_range(arguments)
    if arguments.scheduler is not None:  # before a folder is made or a bar is drawn
        require("distributed", "--scheduler")
    folder = writable_folder(arguments.out)
    with progress_bar(None, "run") as bar:

        def advance(done: int, total: int) -> None:
            if bar.total is None:  # runs kept from before must not count towards the rate
                bar.total, bar.initial, bar.n, bar.last_print_n = total, done, done, done
            bar.update(done - bar.n)

        try:
            results = study(
                arguments.case,
                folder,
                goals=arguments.goals,
                controllers=arguments.controllers,
                seeds=seeds,
                batches=arguments.batches,
                benchmarks=not arguments.no_benchmarks,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                on_progress=advance,
                **learner_options(arguments),
            )
        except KeyboardInterrupt:
            raise KeyboardInterrupt("The same command goes on from here.") from None
    for failure in results.failures:
        text = "{goal}, {controller}, seed {seed} failed: {error}".format(**failure)
        warnings.warn(text, stacklevel=1)
    report, summary = folder / "report.html", results.summary()
    write_report(results, report)
    if arguments.compact is not None:
        results.save(arguments.compact)
    return Output(
        {"summary": summary, "failures": results.failures, "report": str(report)},
        f"{format_table(summary)}\n\nOpen {report}",
        status=1 if results.failures else 0,
    )
