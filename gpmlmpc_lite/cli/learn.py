"""Run the case's first policy for one batch, then learn from batch to batch, and score each."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..checks import as_count
from ..experiments.benchmarks import full_model_run, why_no_full_model
from ..experiments.cases import find
from ..experiments.loop import History, learn
from ..experiments.signals import sample_rows
from ..files.tables import write_table
from ..view.text import format_table
from .options import add_learning_options, learner_options
from .output import Output, progress_bar, writable_folder


def add_arguments(parser: ArgumentParser) -> None:
    add_learning_options(parser)
    parser.add_argument("--goal", help="for the reactor: economic (the default) or tracking")
    parser.add_argument("--seed", type=int, default=0, help="fixes every random draw (0)")
    parser.add_argument(
        "--out", metavar="DIR", help="write summary.csv, a CSV for each batch and report.html here"
    )


def run(arguments: Namespace) -> Output:
    case = find(arguments.case, arguments.goal)
    batches = as_count("--batches", arguments.batches, at_least=0)
    seed, options = as_count("--seed", arguments.seed, at_least=0), learner_options(arguments)
    folder = None if arguments.out is None else writable_folder(arguments.out)
    if folder is not None:
        _refuse_longer_run(folder, batches)
    with progress_bar(batches + 1, "batch") as bar:
        history = learn(case, batches, seed, lambda *_: bar.update(), **options)
    table = history.table()
    data = {"case": case.name, "goal": case.goal.label, "seed": seed, **options, "batches": table}
    text = format_table(table)
    if folder is not None:
        _write(history, folder, not arguments.no_benchmarks)
        data["report"] = str(folder / "report.html")
        text += f"\n\nOpen {data['report']}"
    return Output(data, text)


def _refuse_longer_run(folder: Path, batches: int) -> None:
    """Its last batches would stay behind, and pass for part of the new run."""
    for path in sorted(folder.iterdir()):
        if (match := re.fullmatch(r"batch_(\d+)\.csv", path.name)) and int(match[1]) > batches:
            raise ValueError(f"--out must not hold a longer run; found {path}")


def _write(history: History, folder: Path, benchmarks: bool) -> None:
    from ..view.run_reports import write_report

    process = history.case.process
    write_table(folder / "summary.csv", history.table())
    for number, each in enumerate(history.runs):
        rows = sample_rows(process, each.x, each.batch.u)
        extras = [("measured", process.online, each.batch.y)]
        if each.batch.d is not None:
            extras.append(("disturbance", tuple(process.disturbances), each.batch.d))
        for kind, names, values in extras:
            for row, sample in zip(rows, values, strict=False):
                row.update({f"{name} ({kind})": v for name, v in zip(names, sample, strict=True)})
        for row, status in zip(rows, each.statuses, strict=False):
            row["solver status"] = status
        write_table(folder / f"batch_{number:02d}.csv", rows)
    benchmark = None
    if benchmarks and why_no_full_model(history.case) is None:
        benchmark = full_model_run(history.case, history.seed)
    write_report(history, folder / "report.html", benchmark)
