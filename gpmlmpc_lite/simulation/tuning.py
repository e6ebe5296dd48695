"""Tuning a simple policy by search, so that it makes a fair baseline."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..checks import Array, as_number
from ..process import Track
from ..reference.goal_weights import typical_change
from .case import Case, Policy
from .run import run_batch


def tune_tracking(
    case: Case,
    make_policy: Callable[..., Policy],
    start: Mapping[str, float],
    *,
    seeds: Sequence[int] = (0, 1, 2),
    evaluations: int = 200,
) -> tuple[dict[str, float], float]:
    """Search for the positive settings that give the least tracking error.

    Nelder and Mead's method, on the logarithms of the settings, minimises the mean RMSE over
    `seeds`. The errors of several set points are weighed as by the learner, each on the scale of
    its typical change in one step of the case's first batch, and make one RMSE in the units of the
    first. Goals to maximise play no part.

    Parameters
    ----------
    case : Case
        One with at least one `Track` goal.
    make_policy : callable
        Makes a fresh policy from the settings, given by name.
    start : {str: float}
        The settings to start from.
    seeds : list of int
    evaluations : int
        The most settings to try.

    Returns
    -------
    The best settings found, and their mean RMSE.
    """
    from scipy.optimize import minimize

    process, tracked = case.process, [goal for goal in case.goals if isinstance(goal, Track)]
    if not tracked:
        raise ValueError(f"case must have a Track goal; found {case.goal!r}")
    origin = np.log([as_number(f"start[{k!r}]", v, above=0) for k, v in start.items()])
    weights = _error_weights(case, tracked)

    def settings(logarithms: Array) -> dict[str, float]:
        return dict(zip(start, np.exp(logarithms).tolist(), strict=True))

    def error(logarithms: Array) -> float:
        runs = (run_batch(case, make_policy(**settings(logarithms)), seed) for seed in seeds)
        errors = [
            [goal.result(process, run.x, run.batch.u, process.states) for goal in tracked]
            for run in runs
        ]
        return float(np.sqrt(np.square(errors) @ weights).mean())

    simplex = np.vstack([origin, origin + np.log(2) * np.eye(len(origin))])
    options = {"initial_simplex": simplex, "maxfev": evaluations, "xatol": 0.01}
    best = minimize(error, origin, method="Nelder-Mead", options=options)
    return settings(best.x), float(best.fun)


def _error_weights(case: Case, tracked: Sequence[Track]) -> Array:
    """What multiplies each goal's squared RMSE, (tracked,)."""
    if len(tracked) == 1:
        return np.ones(1)
    process, x = case.process, run_batch(case).x
    sizes = [float(np.abs(goal.profile(process.steps)).max()) or 1.0 for goal in tracked]
    changes = np.array(
        [typical_change(process, goal, x, size) for goal, size in zip(tracked, sizes, strict=True)]
    )
    shares = np.array(
        [goal.weight * (1 if goal.at == "end" else process.steps) for goal in tracked]
    )
    return shares / shares.sum() * (changes[0] / changes) ** 2
