"""The search for the best hyperparameters."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ..checks import Array

Objective = Callable[[Array], tuple[float, Array]]

_PATIENCE = 5


def maximise(objective: Objective, start: Array, iterations: int, tolerance: float) -> Array:
    """Climb `objective`, which returns a value and its gradient, by L-BFGS.

    The search ends after `iterations`, or once the last few gained less than `tolerance` each.
    """
    history: list[float] = []

    def loss(point: Array) -> tuple[float, Array]:
        value, gradient = objective(point)
        return -value, -gradient

    def stop_if_stalled(intermediate_result) -> None:  # type: ignore[no-untyped-def]
        history.append(intermediate_result.fun)
        if len(history) > _PATIENCE and (
            history[-1 - _PATIENCE] - history[-1] < _PATIENCE * tolerance
        ):
            raise StopIteration

    options = {"maxiter": iterations, "ftol": 1e-13}
    result = minimize(
        loss, start, jac=True, method="L-BFGS-B", callback=stop_if_stalled, options=options
    )
    return np.asarray(result.x)
