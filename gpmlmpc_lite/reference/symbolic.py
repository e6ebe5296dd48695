"""The problem of problem.py, written in CasADi's symbols."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ..checks import Array
from ..dynamics.dead_time import delay
from .problem import ROOT_FLOOR, Problem, Situation, Window


class Stage:
    """One step of the model, as a CasADi function with the given `options`.

    Attributes
    ----------
    function : Function
        (μ, v, [u, d], [a, b], `learned`, correction) → (μ⁺, v⁺, information gain), where v
        holds the distinct entries of the covariance, and the step adds the variances a σ² + b.
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        self._problem = problem
        gps, nominal = problem.model.gps, problem.model.nominal
        count, _, dims = gps.centres.shape
        distinct, _ = _distinct_entries(problem)
        mean, variance = ca.MX.sym("mean", nominal.size), ca.MX.sym("variance", len(distinct))
        drive, factors = ca.MX.sym("drive", dims - nominal.size), ca.MX.sym("factors", 2 * count)
        learned = ca.MX.sym("learned", len(self.learned()))
        flat = [matrix.ravel() for kind in self._arrays() for matrix in kind]
        if problem.options.adapt:
            terms = ca.vertsplit(learned, np.cumsum([0, *map(len, flat)]).tolist())
        else:
            terms = [ca.DM(numbers) for numbers in flat]

        point = ca.vertcat(mean, drive)
        correction, warped, local = ca.MX.sym("correction", count), point, gps.scale[:count]
        if gps.warped:
            inputs, local = ca.vertsplit(point), ca.MX(local)
            for i in np.flatnonzero(np.isfinite(gps.knees)).tolist():
                local[i] *= ca.hypot(1, inputs[i] / gps.knees[i])
                inputs[i] = gps.knees[i] * ca.asinh(inputs[i] / gps.knees[i])
            warped = ca.vertcat(*inputs)
        z = (warped - gps.shift) / gps.scale
        each = [self._gp(z, *terms[i::count]) for i in range(count)]
        changes, slopes, latents = zip(*each, strict=True)

        following = _sparse(nominal.matrix) @ point
        following += ca.vertcat(ca.vertcat(*changes) + correction, ca.DM(nominal.size - count, 1))
        A = ca.horzcat(*(slope / local for slope in slopes)).T + nominal.matrix[:count, :count]
        for i in np.flatnonzero(np.isfinite(gps.knees)).tolist():
            A[i, :] *= following[i] > 0
            following[i] = ca.fmax(following[i], 0)
        latent = ca.fmax(ca.vertcat(*latents), 0)
        spread = self._carry(A, variance, factors[:count] * latent + factors[count:])
        gain = (
            0.5 * ca.sum1(ca.log1p(latent / problem.typical_square))
            if problem.exploration
            else ca.MX(1, 1)
        )
        arguments = [mean, variance, drive, factors, learned, correction]
        self.function = ca.Function("stage", arguments, [following, spread, gain], options)

    def learned(self) -> Array:
        """The GPs' present numbers if they change within a batch; otherwise they are built in."""
        if not self._problem.options.adapt:
            return np.empty(0)
        return np.concatenate([array.ravel() for array in self._arrays()])

    def _arrays(self) -> list[Array]:
        """c/ℓ², −½|c/ℓ|², 1/ℓ², the weights, the signal variance and W's terms, each GP first."""
        gps = self._problem.model.gps
        precision = gps.lengthscales**-2.0
        pulls = gps.centres * precision[:, None]
        offset = -0.5 * np.vecdot(pulls, gps.centres)
        quadratic, size = gps.quadratic, pulls.shape[1]
        if not (self._problem.options.adapt or quadratic[:, size:].any()):
            quadratic = quadratic[:, :size, :size]  # The kernel has no linear part.
        return [pulls, offset, precision, gps.weights, gps.signal, *self._factorise(quadratic)]

    def _gp(self, z: Any, *terms: Any) -> tuple[Any, Any, Any]:
        """One GP's mean, its slope in the states' z, and its latent variance, from flat `terms`."""
        pulls, offset, precision, weights, signal, *factors = terms
        count, size = self._problem.count, offset.numel()
        pulls, pulled = pulls.reshape((-1, size)).T, z * precision
        basis = ca.exp(pulls @ z + offset - 0.5 * ca.dot(pulled, z))
        h = ca.vertcat(basis, z, 1)
        # By hand, which spares CasADi a third level of differentiation in the Hessian.
        weighted = weights[:size] * basis
        slope = pulls[:, :count].T @ weighted - ca.sum1(weighted) * pulled[:count]
        slope += weights[size : size + count]
        return ca.dot(weights, h), slope, signal + self._quadratic_form(h, *factors)

    def _carry(self, A: Any, variance: Any, added: Any) -> Any:
        """The distinct entries of A Σ Aᵀ + diag(added), from those of Σ."""
        if not self._problem.full:
            return (A * A) @ variance + added
        distinct, unpack = _distinct_entries(self._problem)
        sigma = (unpack @ variance).reshape(A.shape)
        return ca.vec(A @ sigma @ A.T + ca.diag(added))[distinct]

    def _factorise(self, quadratic: Array) -> list[Array]:
        """W's eigenvalues and eigenvectors, in the form that `_quadratic_form` takes.

        Summed directly, hᵀWh cancels so heavily that its rounding error can keep a solver from a
        tight tolerance.
        """
        return list(np.linalg.eigh(quadratic))

    def _quadratic_form(self, h: Any, *factors: Any) -> Any:
        """hᵀWh."""
        values, vectors = factors
        image = vectors.reshape((values.numel(), -1)) @ h[: values.numel()]
        return ca.dot(image, values * image)


def parameter_values(stage: Stage, situation: Situation, window: Window) -> Array:
    """The numbers for a `Programme`'s parameters."""
    previous = situation.previous
    return np.concatenate(
        [
            situation.state,
            situation.variance,
            situation.disturbances,
            situation.inflation,
            np.zeros(situation.bounds.shape[-1]) if previous is None else previous,
            [previous is not None],
            window.setpoints.ravel(),
            window.limits.ravel(),
            situation.correction.ravel(),
            situation.pending.ravel(),
            stage.learned(),
        ]
    )


@dataclass(frozen=True)
class Programme:
    """A nonlinear programme over the moves, as shares of their ranges, and then other variables.

    Attributes
    ----------
    nlp : dict
        Its variables x, parameters p, cost f and constraints g, as `casadi.nlpsol` takes them.
    lower : array
        The bounds of the variables after the moves, which have no upper ones.
    constraint_bounds : (2, constraints) array
    squares : MX
        The part of the cost that is a sum of squares is |squares|².
    start : Function
        (moves, p, guessed states) → x.
    result : Function
        (x, p) → the states, (N + 1, size), and their variances, (N + 1, E).
    """

    nlp: dict[str, ca.MX]
    lower: Array
    constraint_bounds: Array
    squares: ca.MX
    start: ca.Function
    result: ca.Function


def transcribe(problem: Problem, window: Window, stage: ca.Function, lifted: bool) -> Programme:
    """The problem over `window`, by multiple shooting if `lifted` and single shooting if not."""
    model, span = problem.model, problem.span
    (length, free), width = window.hold.shape, len(span)
    count, size = model.nominal.states, model.nominal.size
    distinct, unpack = _distinct_entries(problem)
    by_step = [len(problem.tracked), len(problem.rows), count, width]
    sizes = [size, unpack.size1(), len(problem.process.disturbances), count, width, 1]
    sizes += [rows * length for rows in by_step] + [stage.numel_in(4)]
    p = ca.MX.sym("p", sum(sizes))
    parts = ca.vertsplit(p, np.cumsum([0, *sizes]).tolist())
    state, variance, disturbances, inflation, previous, has_previous, *tables, learned = parts
    setpoints, limits, corrections, pending = (
        table.reshape((rows, length)) for table, rows in zip(tables, by_step, strict=True)
    )

    moves = ca.MX.sym("moves", width, free)
    inputs = ca.diag(span) @ moves @ _sparse(window.hold.T)
    late = delay(window.hold[:, None].repeat(width, axis=1), model.nominal.delays, np.zeros(width))
    acting = ca.vertcat(*(span[i] * moves[i, :] @ _sparse(late[:, i].T) for i in range(width)))
    drives = ca.horzsplit(ca.vertcat(acting + pending, ca.repmat(disturbances, 1, length)))
    factors = [
        ca.vertcat(on_latent * inflation, noise * inflation)
        for on_latent, noise in zip(*problem.step_variances(length), strict=True)
    ]

    def march(starts: list[ca.MX] | None, spreads: list[ca.MX] | None) -> tuple[ca.MX, ...]:
        """Each step's μ⁺, v⁺ and gain, from the given μ and v or else from the step before."""
        mean, spread, results = state, variance[distinct], []
        for k, drive in enumerate(drives):
            results.append(stage(mean, spread, drive, factors[k], learned, corrections[:, k]))
            mean = starts[k] if starts else results[-1][0]
            spread = spreads[k] if spreads else results[-1][1]
        return tuple(ca.horzcat(*column) for column in zip(*results, strict=True))

    guess = ca.MX.sym("guess", size, length)
    _, guessed_variances, _ = march(ca.horzsplit(guess), None)
    variables, lower, first = [moves], [np.empty(0)], [moves]
    constraints: list[tuple[ca.MX, Any, Any]] = []
    if lifted:
        # Scaled to be of order 1: offsets from the present state, and multiples of the noise.
        unit = model.gps.scale[:size]
        noise = np.sqrt(problem.entries(np.outer(model.gps.noise, model.gps.noise)))[distinct]
        least = np.where(problem.entries(np.eye(count))[distinct], 0.0, -np.inf)
        offsets = ca.MX.sym("means", size, length)
        multiples = ca.MX.sym("variances", len(distinct), length)
        means, variances = state + ca.diag(unit) @ offsets, ca.diag(noise) @ multiples
        following, spreads, gains = march(ca.horzsplit(means), ca.horzsplit(variances))
        constraints.append((ca.diag(1 / unit) @ (following - state) - offsets, 0.0, 0.0))
        constraints.append((ca.diag(1 / noise) @ spreads - multiples, 0.0, 0.0))
        variables += [offsets, multiples]
        lower += [np.full(offsets.numel(), -np.inf), np.tile(least, length)]
        first += [ca.diag(1 / unit) @ (guess - state), ca.diag(1 / noise) @ guessed_variances]
    else:
        means, variances, gains = march(None, None)
    variances = unpack @ variances

    cost = -problem.exploration * ca.sum2(gains) - ca.dot(window.rewards.T, means[:count, :])
    cost -= ca.dot(window.input_rewards, ca.sum2(inputs))
    squares = ca.MX(0, 1)
    if problem.tracked:
        errors = _sparse(problem.targets) @ means[:count, :] - setpoints
        squares = ca.vec(np.sqrt(window.weights.T) * errors)
        cost += ca.dot(window.weights.T, _sparse(problem.target_squares) @ variances)

    changes = ca.horzcat(has_previous * (moves[:, 0] - previous / span), ca.diff(moves, 1, 1))
    if problem.move_penalty:
        squares = ca.vertcat(squares, np.sqrt(problem.move_penalty) * ca.vec(changes))
    for i in np.flatnonzero(np.isfinite(problem.rates)):
        allowed = problem.rates[i] / span[i]
        constraints.append((changes[i, :], -allowed, allowed))

    if window.active.any():
        excess = _sparse(problem.rows) @ means[:count, :] - limits
        if problem.has_budget:
            excess += _sparse(problem.input_rows) @ ca.cumsum(inputs, 1)
        if problem.backoff:
            square = ca.fmax(_sparse(problem.row_squares) @ variances, 0)
            excess += problem.backoff * ca.sqrt(square + ROOT_FLOOR)
        excess = ca.vec(excess)[np.flatnonzero(window.active).tolist()]
        if problem.soft:
            slacks = ca.MX.sym("slacks", len(window.prices))
            excess -= ca.vec(slacks[window.slack_of.tolist()])
            cost += ca.dot(window.prices, slacks)
            variables.append(slacks)
            lower.append(np.zeros(slacks.numel()))
            first.append(ca.DM.zeros(slacks.numel()))
        constraints.append((excess, -np.inf, 0.0))

    x = ca.veccat(*variables)
    g = ca.veccat(ca.MX(0, 1), *(rows for rows, _, _ in constraints))
    bounds = [np.tile([[low], [high]], rows.numel()) for rows, low, high in constraints]
    trajectories = [ca.horzcat(state, means).T, ca.horzcat(variance, variances).T]
    return Programme(
        {"x": x, "p": p, "f": (cost + ca.sumsqr(squares)) / problem.magnitude, "g": g},
        np.concatenate(lower),
        np.hstack([np.empty((2, 0)), *bounds]),
        squares / np.sqrt(problem.magnitude),
        ca.Function("start", [moves, p, guess], [ca.veccat(*first)]),
        ca.Function("result", [x, p], trajectories),
    )


def _distinct_entries(problem: Problem) -> tuple[list[int], ca.DM]:
    """Where a variance's K distinct entries lie among its E, and the (E, K) map back to all."""
    place = np.arange(problem.count**2).reshape(problem.count, -1)
    twins = problem.entries(np.minimum(place, place.T))
    _, distinct, source = np.unique(twins, return_index=True, return_inverse=True)
    return distinct.tolist(), _sparse(np.eye(len(distinct))[source])


def _sparse(matrix: Array) -> ca.DM:
    return ca.sparsify(ca.DM(matrix))
