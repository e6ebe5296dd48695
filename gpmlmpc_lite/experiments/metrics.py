"""Scores of a batch, on its true states. The first sample, which no policy chose, is left out."""

import numpy as np

from ..checks import Array
from ..process import Process, Track
from .case import Case
from .run import Run


def excess(process: Process, x: Array) -> Array:
    """How far the states `x`, (T + 1, states), lie past each limit after each step, (T, limits).

    It is in each limit's own units, and zero where the limit holds or does not apply.
    """
    past = np.zeros((len(x) - 1, len(process.limits)))
    for column, limit in enumerate(process.limits):
        value = x[1:] @ limit.weights(process.states)
        past[:, column] = np.abs(value - np.clip(value, limit.lower, limit.upper))
        if limit.at == "end":
            past[:-1, column] = 0.0
    return past


def score(case: Case, run: Run) -> dict[str, float]:
    """The metrics of one batch, on its true states.

    Returns
    -------
    dict
        - ``product``, for a `Maximize` goal: its quantity at the end of the batch.
        - ``rmse``, for a `Track` goal: the root-mean-square error where the goal applies.
        - ``worst_excursion``: the furthest past any limit, in that limit's units.
        - ``mean_violation``: the excess summed over the limits and averaged over the steps.
        - ``share_past_limit``: the share of steps that end past any limit.
        - ``failed_solves``: how many solves failed.
    """
    process, goal = case.process, case.goal
    value = run.x @ goal.weights(process.states)
    if isinstance(goal, Track):
        error = (value - goal.profile(process.steps))[-1 if goal.at == "end" else 1 :]
        result = {"rmse": float(np.sqrt(np.mean(error**2)))}
    else:
        result = {"product": float(value[-1])}
    past = excess(process, run.x)
    return result | {
        "worst_excursion": float(past.max(initial=0.0)),
        "mean_violation": float(past.sum(axis=1).mean()),
        "share_past_limit": float(past.any(axis=1).mean()),
        "failed_solves": run.failures,
    }
