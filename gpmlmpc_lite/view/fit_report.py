"""The page that answers: may I trust this model?"""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..files.atomic import PathLike
from ..logs import Logs
from ..validation import Validation
from ..validation.durations import duration
from .report import Report
from .validation_plots import forecast_errors, forecasts, unit_suffix

_MOST_BATCHES = 30


def write_fit_report(logs: Logs, result: Validation, path: PathLike) -> None:
    """Write one HTML page about `result`, a validation in which each of `logs` was left out."""
    report = Report("May I trust this model?")
    report.text(result.verdict)
    for caution in result.cautions:
        report.text(caution, warning=True)
    _errors(report, result)
    _batches(report, logs, result)
    _inputs(report, result)
    report.heading("What was read")
    report.text(f"{logs}.")
    for note in logs.notes:
        report.text(note, warning=True)
    report.table(logs.table()[:_MOST_BATCHES])
    if len(logs) > _MOST_BATCHES:
        report.text(f"These are the first {_MOST_BATCHES} batches.")
    report.save(path)


def _readable(result: Validation, rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "state": row["state"] + unit_suffix(result, row["state"]),
            "time ahead": duration(row["seconds"]),
            "GP model": row["model"],
            "linear model": row["linear"],
            "persistence": row["persistence"],
            "in the 95% band": f"{row['coverage']:.0%}" if row["forecasts"] else None,
            "forecasts": row["forecasts"],
        }
        for row in rows
    ]


def _errors(report: Report, result: Validation) -> None:
    report.heading("Errors on data that were left out")
    report.text(
        "Root-mean-square errors, in each state's own unit, one step and many steps ahead. Each "
        "forecast knows the inputs to come and the measurements so far. Persistence holds the last "
        "measurement. The linear model has the same filter and fit as the GP model, without the "
        "nonlinear kernel. One step ahead, all three may be close to the sensor's noise."
    )
    if result.process.lab:
        report.text(
            "Lab states are scored at their samples only. The GP model and the linear one see "
            "none of the batch's lab values. Persistence holds the latest."
        )
    report.table(_readable(result, result.table()))
    report.figure(
        forecast_errors(result),
        "Left: the error of each method by the time ahead, on a logarithmic axis where it is "
        "marked so. Right: the share of measurements within the GP model's 95% band. Far below "
        "95%, the model is too sure of itself.",
    )


def _batches(report: Report, logs: Logs, result: Validation) -> None:
    numbers = np.unique(result.origins[:, 0]).astype(int).tolist()
    worst, start = result.origins[result.worst()].astype(int).tolist()
    folder = "".join(os.path.commonprefix(logs.names).rpartition(os.sep)[:2])
    names = [name.removeprefix(folder) if os.path.isdir(folder) else name for name in logs.names]
    report.heading("Batch by batch")
    if len(numbers) > 1:
        report.table(
            [
                {"batch": names[number]} | row
                for number in numbers[:_MOST_BATCHES]
                for row in _readable(result, result.table(result.horizon, batch=number))
            ]
        )
    report.figure(
        forecasts(result, worst, record=logs[worst]),
        f"Forecasts along {names[worst]}. The dashed one, from {duration(start * logs.dt)} into "
        "the batch, is the worst of the longest that were scored. Below the states are the "
        "inputs, which each forecast knows.",
    )


def _inputs(report: Report, result: Validation) -> None:
    report.heading("What the inputs did")
    report.text(
        "The scores hold for inputs like those in the logs. Where an input never moved, or only "
        "ever followed a controller, good forecasts do not show that its effect has been learned."
    )
    names = (*result.process.inputs, *result.process.disturbances)
    report.table(
        [
            {
                "input": name + unit_suffix(result, name),
                "least": low,
                "greatest": high,
                "moved": "yes" if high > low else "never",
            }
            for name, (low, high) in zip(names, result.tried.T, strict=True)
        ]
    )
    if result.memory:
        lags = ", ".join(duration(lag * result.process.dt) for lag in result.memory)
        report.text(
            f"Both models also get the inputs filtered over each of {lags}. These stand in for "
            "what is not measured, such as the temperature of a wall."
        )
