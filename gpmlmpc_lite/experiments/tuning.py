"""Tuning a simple policy by search, so that it makes a fair baseline."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..checks import Array, as_number
from ..process import Track
from .case import Case, Policy
from .metrics import score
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
    `seeds`.

    Parameters
    ----------
    case : Case
        One with a `Track` goal.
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

    if not isinstance(case.goal, Track):
        raise ValueError(f"case must have a Track goal; found {case.goal!r}")
    origin = np.log([as_number(f"start[{k!r}]", v, above=0) for k, v in start.items()])

    def settings(logarithms: Array) -> dict[str, float]:
        return dict(zip(start, np.exp(logarithms).tolist(), strict=True))

    def error(logarithms: Array) -> float:
        runs = (run_batch(case, make_policy(**settings(logarithms)), seed) for seed in seeds)
        return float(np.mean([score(case, run)["rmse"] for run in runs]))

    simplex = np.vstack([origin, origin + np.log(2) * np.eye(len(origin))])
    options = {"initial_simplex": simplex, "maxfev": evaluations, "xatol": 0.01}
    best = minimize(error, origin, method="Nelder-Mead", options=options)
    return settings(best.x), float(best.fun)
