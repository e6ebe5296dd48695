"""Run the case's first policy for one batch, then learn from batch to batch, and score each."""

import re
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..checks import as_count
from ..files.tables import write_table
from ..simulation.baselines import full_model_run, why_no_full_model
from ..simulation.cases import find
from ..simulation.loop import History, learn
from ..simulation.notices import RepeatedWarning, dead_times, grouped_warnings
from ..simulation.signals import sample_rows
from ..view.text import format_table
from .options import add_learning_options, add_plant_options, learner_options, plant_options
from .output import Output, progress_bar, say, writable_folder

_MOST_WARNINGS = 5  # kinds, on standard error


def add_arguments(parser: ArgumentParser) -> None:
    add_learning_options(parser)
    add_plant_options(parser)
    parser.add_argument("--goal", help="for the reactor: economic (the default) or tracking")
    parser.add_argument("--seed", type=int, default=0, help="fixes every random draw (0)")
    parser.add_argument(
        "--out", metavar="DIR", help="write summary.csv, a CSV for each batch and report.html here"
    )


def run(arguments: Namespace) -> Output:
    case = find(arguments.case, arguments.goal, **plant_options(arguments))
    batches = as_count("--batches", arguments.batches, at_least=0)
    seed, options = as_count("--seed", arguments.seed, at_least=0), learner_options(arguments)
    folder = None if arguments.out is None else writable_folder(arguments.out)
    if folder is not None:
        _refuse_longer_run(folder, batches)
    with progress_bar(batches + 1, "batch") as bar:
        history = learn(case, batches, seed, lambda *_: bar.update(), **options)
    table, delays = history.table(), dead_times(history.learner)
    _summarise(grouped_warnings(case.process, history.runs))
    goal = ", ".join(each.label for each in case.goals)
    data = {"case": case.name, "goal": goal, "seed": seed, **options, "batches": table}
    data |= plant_options(arguments)
    data["dead_times"] = [asdict(delay) for delay in delays]
    data["warnings"] = [
        {"batch": number, "sample": sample, "warning": sentence}
        for number, each in enumerate(history.runs)
        for sample, sentence in each.warnings
    ]
    data["set_aside"] = [asdict(reading) for reading in history.learner.set_aside]
    text = "\n\n".join([format_table(table), *map(str, delays)])
    if folder is not None:
        _write(history, folder, not arguments.no_benchmarks)
        data["report"] = str(folder / "report.html")
        text += f"\n\nOpen {data['report']}"
    return Output(data, text)


def _summarise(warnings: list[RepeatedWarning]) -> None:
    """The controller's warnings. The learner has already named the readings that it set aside."""
    for warning in warnings[:_MOST_WARNINGS]:
        say(f"warning: {warning}")
    if rest := sum(len(warning.places) for warning in warnings[_MOST_WARNINGS:]):
        say(f"warning: and {rest} more; --out and --json give them all")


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
        _add_warnings(rows, history, number)
        write_table(folder / f"batch_{number:02d}.csv", rows)
    benchmark = None
    if benchmarks and why_no_full_model(history.case) is None:
        benchmark = full_model_run(history.case, history.seed)
    write_report(history, folder / "report.html", benchmark)


def _add_warnings(rows: list[dict[str, Any]], history: History, number: int) -> None:
    """Give the rows of batch `number` a column of warnings, and one of readings set aside."""
    warned: list[list[str]] = [[] for _ in rows]
    aside: list[list[str]] = [[] for _ in rows]
    for sample, sentence in history.runs[number].warnings:
        warned[sample].append(sentence)
    for reading in history.learner.set_aside:
        if reading.batch == number:
            for cell in aside[reading.sample : reading.last + 1]:
                cell.append(f"{reading.state} ({reading.reason})")
    for column, cells, separator in (("warnings", warned, " "), ("set aside", aside, ", ")):
        while column in rows[0]:  # A state or an input keeps its name.
            column += "_"
        for row, cell in zip(rows, cells, strict=True):
            row[column] = separator.join(cell)
