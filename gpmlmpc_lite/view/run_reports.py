"""The reports of a learning run and of a study."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..experiments.loop import History
from ..experiments.run import Run
from ..experiments.signals import metric_titles
from ..experiments.study import StudyResults
from ..experiments.study.jobs import LEARNERS
from ..experiments.versions import versions
from ..files.atomic import PathLike
from . import plots
from .report import Report
from .text import format_value

__all__ = ["write_report"]

_SCORING = (
    "Every number and line comes from the plant's true states, which the learner never saw. "
    "Batch 0 was run by the first policy; each later one by a controller that had learned from "
    "the measurements of all the batches before it."
)


def write_report(
    results: History | StudyResults, path: PathLike, benchmark: Run | None = None
) -> None:
    """Write one self-contained HTML page about the results of `learn` or of `study`.

    A learning run is set beside `benchmark`, a batch under the full-model NMPC, if one is given.
    """
    if isinstance(results, History):
        _learning_report(results, benchmark).save(path)
    elif isinstance(results, StudyResults):
        _study_report(results).save(path)
    else:
        raise ValueError(f"results must come from learn or study; found {type(results).__name__}")


def _learning_report(history: History, benchmark: Run | None) -> Report:
    learner, titles = history.learner, metric_titles(history.case)
    report = Report(f"Learning to run: {history.case.name}")
    report.text(_SCORING)
    for number, run in enumerate(history.runs):
        if run.failures:
            counts = zip(*np.unique(run.statuses, return_counts=True), strict=True)
            statuses = ", ".join(f"{status}: {count}" for status, count in counts)
            report.text(
                f"Batch {number} had {run.failures} failed solves ({statuses}).", warning=True
            )
    report.heading("Batch by batch")
    report.figure(
        plots.learning_curves(history, benchmark=benchmark),
        "The goal, and the furthest past any limit.",
    )
    report.table([{titles.get(k, "Batch"): v for k, v in row.items()} for row in history.table()])
    report.heading("Trajectories")
    report.figure(plots.batches(history), "States and inputs in the early batches and in the last.")
    options = {"seed": history.seed, "solver": learner.solver, "trainer": learner.trainer}
    _add_settings(report, options, asdict(learner.recipe), versions())
    return report


def _study_report(results: StudyResults) -> Report:
    settings = results.settings
    names = dict.fromkeys(case["name"] for case in settings["cases"].values())
    report = Report(f"Study: {', '.join(names)}")
    report.text(_SCORING)
    if results.failures:
        report.text(
            f"{len(results.failures)} runs failed, and are missing from all that follows.",
            warning=True,
        )
        report.table(results.failures)
    report.table([_in_words(row) for row in results.summary()])
    for goal, case in settings["cases"].items():
        report.heading(f"Goal: {goal}")
        if case["no_full_model"]:
            report.text(case["no_full_model"])
        learners = [name for name in results.controllers(goal) if name in LEARNERS]
        if not learners:
            continue
        spread = "Lines are medians over the seeds; bands run from the 5th to the 95th percentile."
        report.figure(plots.study_curves(results, goal), f"Learning curves. {spread}")
        main, title = next(iter(case["metrics"].items()))
        report.text(f"{title}: the median, with the 5th and 95th percentiles.")
        rows: list[dict[str, Any]] = [{"batch": b} for b in range(settings["batches"] + 1)]
        for name in learners:
            quantiles = np.percentile(results.metric(main, goal, name), [50, 5, 95], axis=0)
            for row, values in zip(rows, quantiles.T, strict=True):
                cell = "{} ({} to {})".format(*map(format_value, values))
                row[plots.CONTROLLERS[name]["label"]] = cell
        report.table(rows)
        report.figure(
            plots.study_trajectories(results, goal), f"The first and last learned batch. {spread}"
        )
    options = {name: settings[name] for name in ("seeds", "batches", "solver", "trainer")}
    _add_settings(report, options, settings["recipe"], settings["versions"])
    return report


def _in_words(row: dict[str, Any]) -> dict[str, Any]:
    """A row of a study's summary, with the controller named as in the figures."""
    row = row | {"controller": plots.CONTROLLERS[row["controller"]]["label"]}
    titles = {"median_last_batch": "median in the last batch"}
    return {titles.get(key, key.replace("_", " ")): value for key, value in row.items()}


def _add_settings(report: Report, *groups: dict[str, Any]) -> None:
    report.heading("Settings, recipe and versions")
    report.items(", ".join(f"{name}={value}" for name, value in each.items()) for each in groups)
