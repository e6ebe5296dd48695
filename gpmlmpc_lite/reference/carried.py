"""The carried variance, cᵀ(X C Xᵀ + P)c, in CasADi's symbols.

`dynamics.variance` carries X and P forwards. Here each quantity is followed backwards, through
λ_k = ∂(cᵀx_j)/∂x_k, and its variance is the sum of what each source of error gives it. That needs
no matrix as wide as θ along the plan, and makes the two a check on each other.
"""

from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np
from scipy.linalg import block_diag

from ..control.problem import Variances
from ..dynamics.weights import Weights
from .symbolic import sparse


def carried_variances(
    needed: Variances,
    steps: Sequence[Sequence[ca.MX]],
    given: Mapping[str, ca.MX],
    weights: Weights,
    caution: float,
) -> ca.MX:
    """The `needed` variances, (R,), with exact first derivatives but not second ones.

    `steps` holds the results of `Stage.function` after μ⁺, and `given` a programme's parameters.
    """
    pairs, count = needed.rows.shape
    if not pairs:
        return ca.MX(0, 1)
    noise, drift = given["noise"][:count], given["noise"][count:]
    by_state, by_offset, own = ca.MX(count, pairs), ca.MX(count, pairs), ca.MX(1, pairs)
    by_weights = [ca.MX(weights.roots.shape[1] + weights.timing.shape[1], pairs)] * count
    for k, (A, moving, features, unexplained) in reversed(list(enumerate(steps))):
        by_state += sparse(needed.rows.T * (needed.steps == k + 1))
        own += (noise + unexplained).T @ by_state**2 + drift.T @ by_offset**2
        shares = ca.diag(moving) @ by_state
        for i in range(count):
            by_weights[i] += ca.vertcat(features[:, i], given["timing"][:, k]) @ shares[i, :]
        by_state, by_offset = A.T @ by_state, by_offset + shares
    by_start = ca.vertcat(by_state, by_offset)
    own += ca.sum1(by_start * (given["covariance"] @ by_start))

    in_time = np.eye(weights.timing.shape[1])
    blocks = zip(weights.roots, weights.free, strict=True)
    whiten = block_diag(*(block_diag(root.T, in_time)[free] for root, free in blocks))
    to_theta = ca.horzcat(given["sensitivity"], sparse(whiten))
    slopes = ca.vertcat(by_start, *by_weights)
    return ca.fmax(own + caution * _quadratic(slopes, to_theta, given["weights"]), 0).T


def _quadratic(slopes: ca.MX, to_theta: ca.MX, C: ca.MX) -> ca.MX:
    """sᵀCs for each column s of `to_theta` @ `slopes`, as its own tangent at the present slopes.

    The value and the gradient are exact, and CasADi multiplies by the large C once, where it
    would otherwise do so again for each direction of a derivative.
    """
    g, M, middle = (ca.MX.sym("argument", each.sparsity()) for each in (slopes, to_theta, C))
    s = ca.densify(M @ g)
    try:
        pulled = ca.mtimes(middle, s, "classic")  # BLAS, at twice the speed of CasADi's own loop
    except (NotImplementedError, TypeError, RuntimeError):  # Older releases offer no such choice.
        pulled = middle @ s
    constant = {"is_diff_in": [False] * 3, "is_diff_out": [False] * 3, "never_inline": True}
    results = [ca.sum1(s * pulled), 2 * (pulled.T @ M).T, g]
    value, gradient, here = ca.Function("tangent", [g, M, middle], results, constant)(
        slopes, to_theta, C
    )
    return value + ca.sum1(gradient * (slopes - here))
