"""Scores of a batch, on its true states. The first sample, which no policy chose, is left out."""

from collections.abc import Iterable

import numpy as np

from ..checks import Array
from ..process import Goal, Process, Track
from .case import Case
from .run import Run

_METERING, _ROUNDING = 1e-3, 1e-10  # shares of an input's range


def excess(process: Process, x: Array, u: Array | None = None) -> Array:
    """How far the states `x`, (T + 1, states), violate each limit after each step, (T, limits).

    It is in each limit's own units, and zero where the limit holds or does not apply. A budget
    needs the inputs `u`, (T, inputs), too.
    """
    past = np.zeros((len(x) - 1, len(process.limits)))
    inputs = np.zeros((len(past), len(process.inputs))) if u is None else u
    for column, limit in enumerate(process.limits):
        if u is None and limit.split(process)[1].any():
            raise ValueError(f"the limit on {limit.label} counts inputs, so give u; found none")
        past[:, column] = np.maximum(limit.excess(process, x, inputs, process.states), 0.0)
        if limit.each_sample:  # A controller runs right on such a limit, to the last digits.
            size = np.abs(limit.split(process)[1]) @ np.ptp(process.bounds, axis=0)
            past[past[:, column] < _ROUNDING * size, column] = 0.0
    return past


def limit_deviations(process: Process, noise: Array) -> Array:
    """The standard deviation of a reading of each limit's quantity, sqrt(Σ hᵢ² σᵢ²), (limits,).

    `noise` holds the states' σ. An input has no sensor, and its σ is a thousandth of its range.
    """
    metering = _METERING * np.ptp(process.bounds, axis=0)
    parts = (limit.split(process, process.states) for limit in process.limits)
    return np.array([np.linalg.norm(np.append(h * noise, a * metering)) for h, a in parts])


def goal_metrics(case: Case) -> dict[str, Goal]:
    """The goal behind each metric that scores one, by the names that `score` explains."""
    plain: dict[str, Goal] = {}
    own: dict[str, Goal] = {}
    for number, goal in enumerate(case.goals, 1):
        kind = "rmse" if isinstance(goal, Track) else "product"
        plain.setdefault(kind, goal)
        name = f"{kind}_{goal.label}"
        while name in own:
            name += f" (goal {number})"
        own[name] = goal
    return plain | own if len(own) > 1 else plain


def metric_kind(name: str) -> str:
    """``"rmse"`` or ``"product"`` for a goal's metric; any other metric's name as it is."""
    kind = name.partition("_")[0]
    return kind if kind in ("rmse", "product") else name


def one_for_each_goal(metrics: Iterable[str]) -> list[str]:
    """Of the names of a case's metrics, in the order of `score`, one for each of its goals."""
    names = list(metrics)
    return [name for name in names if metric_kind(name) != name] or names[:1]


def score(case: Case, run: Run) -> dict[str, float]:
    """The metrics of one batch, on its true states.

    Returns
    -------
    dict
        - ``product``, for a `Maximize` goal: its quantity at the end of the batch, in which an
          input counts by its sum. (`Maximize.result` has the rule for a price at every sample.)
        - ``rmse``, for a `Track` goal: the root-mean-square error where the goal applies.
        - With several goals those two are for the first of each kind, and every goal has a metric
          of its own, such as ``rmse_T2`` or ``product_n_B``. If that name is taken, the goal's
          place in the list follows, as in ``rmse_T2 (goal 3)``.
        - ``worst_excursion``: the largest violation of any limit, in that limit's units.
        - ``mean_violation``: the excess summed over the limits and averaged over the steps.
        - ``share_past_limit``: the share of steps that end in violation of any limit.
        - ``failed_solves``: how many solves failed.
    """
    process, x, u = case.process, run.x, run.batch.u
    result = {
        name: goal.result(process, x, u, process.states)
        for name, goal in goal_metrics(case).items()
    }
    past = excess(process, x, u)
    return result | {
        "worst_excursion": float(past.max(initial=0.0)),
        "mean_violation": float(past.sum(axis=1).mean()),
        "share_past_limit": float(past.any(axis=1).mean()),
        "failed_solves": run.failures,
    }
