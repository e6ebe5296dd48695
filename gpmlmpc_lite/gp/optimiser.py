"""The search for the best hyperparameters.

This is L-BFGS with a backtracking line search. SciPy's takes as long for one iteration as a small
bound takes to evaluate, and cannot be told to stop once gains no longer matter statistically.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from ..checks import Array

Objective = Callable[[Array], tuple[float, Array]]
Guess = TypeVar("Guess")

_MEMORY = 12
_PATIENCE = 6
_LONGEST_MOVE = 2.0


def best_of(guesses: Sequence[Guess], score: Callable[[Guess], float]) -> Guess:
    """The guess with the highest score; a lone one is not scored."""
    return guesses[0] if len(guesses) == 1 else max(guesses, key=score)


def maximise(objective: Objective, start: Array, iterations: int, tolerance: float) -> Array:
    """Climb `objective`, which returns a value and its gradient. The result is never worse.

    The search ends after `iterations`, or once the last few gained less than `tolerance` each.
    """
    point = start
    value, gradient = objective(point)
    values = [value]
    pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(iterations):
        step = _direction(gradient, pairs)
        step *= _LONGEST_MOVE / max(np.abs(step).max(), _LONGEST_MOVE)
        for _ in range(12):
            promised = ddot(gradient, step)
            reached, new_gradient = objective(point + step)
            if reached >= value + 1e-4 * promised:
                break
            # The top of the parabola through what is known, within limits; NaN gets the least.
            step *= min(0.5, max(0.1, 0.5 * promised / (promised + value - reached)))
        else:
            break
        change = gradient - new_gradient
        curvature = ddot(step, change)
        if curvature > 1e-12:
            pairs.append((step, change, curvature))
        else:
            pairs.clear()
        point, value, gradient = point + step, reached, new_gradient
        values.append(value)
        if len(values) > _PATIENCE and value - values[-1 - _PATIENCE] < _PATIENCE * tolerance:
            break
    return point


def _direction(gradient: Array, pairs: deque[tuple[Array, Array, float]]) -> Array:
    """The gradient times the inverse curvature that past steps imply (the two-loop recursion)."""
    direction = gradient.copy()
    if not pairs:
        return direction / max(float(np.linalg.norm(gradient)), 1e-12)
    shares = []
    for step, change, curvature in reversed(pairs):
        shares.append(ddot(step, direction) / curvature)
        direction = daxpy(change, direction, a=-shares[-1])
    _, change, curvature = pairs[-1]
    direction *= curvature / ddot(change, change)
    for step, change, curvature in pairs:
        direction = daxpy(step, direction, a=shares.pop() - ddot(change, direction) / curvature)
    return direction
