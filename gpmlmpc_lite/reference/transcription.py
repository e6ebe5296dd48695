"""The problem of control/problem.py as a nonlinear programme in CasADi's symbols."""

from dataclasses import dataclass
from math import prod
from typing import Any

import casadi as ca
import numpy as np

from ..checks import Array
from ..control.problem import ROOT_FLOOR, Problem, Situation, Window
from ..series import at_times
from .carried import carried_variances
from .symbolic import Stage, sparse


@dataclass(frozen=True)
class Programme:
    """A nonlinear programme over the moves, as shares of their ranges, and then other variables.

    It leaves out the problem's `firm_rows`, which are linear in the moves.

    Attributes
    ----------
    nlp : dict
        Its variables x, parameters p, cost f and constraints g, as `casadi.nlpsol` takes them.
    lower : array
        The bounds of the variables after the moves, which have no upper ones.
    equalities : int
        So many of the first constraints are g = 0, and the rest g ≤ 0.
    squares : MX
        The part of the cost that is a sum of squares is |squares|².
    start : Function
        (moves, p) → x, by a roll-out.
    result : Function or None
        (x, p) → the arrays of a `Solution`, transposed. There is none for the carried variance,
        which the programme holds only for the few quantities that it needs.
    """

    nlp: dict[str, ca.MX]
    lower: Array
    equalities: int
    squares: ca.MX
    start: ca.Function
    result: ca.Function | None


def structure(window: Window) -> bytes:
    """A key that is the same for all windows that one `Programme` serves."""
    return window.structure() + window.input_rewards.tobytes()


def parameter_values(problem: Problem, stage: Stage, situation: Situation, window: Window) -> Array:
    """The numbers for a `Programme`'s parameters, in the order of `_parameters`."""
    model, belief, previous = problem.model, situation.belief, situation.previous
    times, C = situation.step + np.arange(len(window.hold)), model.weights.covariance
    if stage.stepwise:
        X = belief.sensitivity[: problem.count]
        spread = [belief.covariance.diagonal()[: problem.count] + np.vecdot(X @ C, X)]
    else:
        spread = [belief.covariance, belief.sensitivity, C, at_times(model.weights.timing, times)]
    values = [
        belief.state,
        belief.noise * problem.options.count_noise,
        np.zeros(len(problem.span)) if previous is None else previous,
        np.array([previous is not None]),
        window.setpoints,
        window.limits,
        situation.drive,
        at_times(model.events, times) + belief.offset,
        stage.learned(),
        *spread,
    ]
    return np.concatenate(values, axis=None)


def _parameters(problem: Problem, stage: Stage, length: int) -> tuple[ca.MX, dict[str, ca.MX]]:
    """p, and its parts by name. CasADi stores by column, so each is NumPy's array transposed."""
    count, weights = problem.count, problem.model.weights
    shapes = {
        "state": (count, 1),
        "noise": (2 * count, 1),
        "previous": (len(problem.span), 1),
        "has_previous": (1, 1),
        "setpoints": (len(problem.tracked), length),
        "limits": (len(problem.rows), length),
        "drive": (len(problem.model.gps.shift) - count, length),
        "added": (count, length),
        "learned": (len(stage.learned()), 1),
    }
    if stage.stepwise:
        shapes["variance"] = (count, 1)
    else:
        size = len(weights.covariance)
        shapes |= {"covariance": (2 * count, 2 * count), "sensitivity": (size, 2 * count)}
        shapes |= {"weights": (size, size), "timing": (weights.timing.shape[1], length)}
    ends = np.cumsum([0, *map(prod, shapes.values())]).tolist()
    p = ca.MX.sym("p", ends[-1])
    parts = zip(shapes.items(), ca.vertsplit(p, ends), strict=True)
    return p, {
        name: part.reshape(shape) if prod(shape) else ca.MX(*shape) for (name, shape), part in parts
    }


def transcribe(problem: Problem, window: Window, stage: Stage, lifted: bool) -> Programme:
    """The problem over `window`, by multiple shooting if `lifted` and single shooting if not.

    Only the paper's variance can be lifted: the carried one is no recursion on a few numbers.
    """
    model, span, needed = problem.model, problem.span, window.variances
    (length, free), width, count = window.hold.shape, len(span), problem.count
    p, given = _parameters(problem, stage, length)
    state, moves = given["state"], ca.MX.sym("moves", width, free)
    inputs = ca.diag(span) @ moves @ sparse(window.hold.T)
    unit_moves = np.kron(window.hold, np.diag(span)).reshape(length, width, -1).astype(float)
    response = model.drive.response(unit_moves, len(problem.process.disturbances))
    drives = [given["drive"][:, k] + sparse(r) @ ca.vec(moves) for k, r in enumerate(response)]

    variables, lower, first, defects = [moves], [np.empty(0)], [moves], []
    means, spreads = _march(stage, given, drives, int(needed.steps.max(initial=0)))
    if lifted:
        # Scaled to be of order 1: offsets from the present state, and multiples of the noise.
        unit, noise = model.gps.scale[:count], model.gps.noise
        offsets, multiples = (ca.MX.sym(name, count, length) for name in ("means", "variances"))
        first += [ca.diag(1 / unit) @ (means - state), ca.diag(1 / noise) @ spreads]
        means, spreads = state + ca.diag(unit) @ offsets, ca.diag(noise) @ multiples
        following, passed_on = _march(stage, given, drives, length, (means, spreads))
        defects.append(ca.diag(1 / unit) @ (following - state) - offsets)
        defects.append(ca.diag(1 / noise) @ passed_on - multiples)
        variables += [offsets, multiples]
        lower += [np.full(offsets.numel(), -np.inf), np.zeros(multiples.numel())]
    if stage.stepwise:
        picks = np.eye(length)[needed.steps - 1, :, None] * needed.rows[:, None] ** 2
        variances = ca.fmax(sparse(picks.reshape(-1, length * count)) @ ca.vec(spreads), 0)
    else:
        variances = carried_variances(needed, spreads, given, model.weights, stage.caution)
    deviations = ca.sqrt(variances + ROOT_FLOOR)

    cost = -ca.dot(sparse(window.rewards.T), means - state)
    cost -= ca.dot(window.input_rewards, ca.sum2(inputs))
    factors = np.zeros((window.active.size, len(needed.steps)))
    factors[window.active.ravel()] = needed.backoffs
    if len(needed.steps):
        cost += sparse(needed.costs).T @ variances - sparse(needed.bonuses).T @ deviations
    squares = ca.MX(0, 1)
    if problem.tracked:
        errors = sparse(problem.targets) @ means - given["setpoints"]
        squares = ca.vec(np.sqrt(window.weights.T) * errors)
    if problem.move_penalty:
        change = given["has_previous"] * (moves[:, 0] - given["previous"] / span)
        changes = ca.veccat(change, ca.diff(moves, 1, 1) if free > 1 else ca.MX(0, 1))
        squares = ca.vertcat(squares, np.sqrt(problem.move_penalty) * changes)

    tightened = ca.MX(0, 1)
    excess = backoff = ca.MX(len(problem.rows), length)
    if len(problem.rows):
        excess = sparse(problem.rows) @ means - given["limits"]
        if problem.input_rows.any():
            excess += sparse(problem.input_rows) @ ca.cumsum(inputs, 1)
        if len(needed.steps):
            backoff = (sparse(factors) @ deviations).reshape((-1, length))
    if window.active.any():
        active = np.flatnonzero(window.active).tolist()
        tightened = ca.vec(ca.vec(excess + backoff)[active])
        if problem.soft:
            slacks = ca.MX.sym("slacks", len(window.prices))
            tightened -= ca.vec(slacks[window.slack_of.tolist()])
            cost += ca.dot(window.prices, slacks)
            variables.append(slacks)
            lower.append(np.zeros(slacks.numel()))
            first.append(ca.DM.zeros(slacks.numel()))

    f, g = (cost + ca.sumsqr(squares)) / problem.magnitude, ca.veccat(*defects, tightened)
    x, result = ca.veccat(*variables), None
    if stage.stepwise:
        variance = ca.horzcat(given["variance"], spreads[:, : window.shown])
        arrays = [inputs, ca.horzcat(state, means), variance, excess, backoff]
        result = ca.Function("result", [x, p], arrays)
    return Programme(
        {"x": x, "p": p, "f": f, "g": g},
        np.concatenate(lower),
        g.numel() - tightened.numel(),
        squares / np.sqrt(problem.magnitude),
        ca.Function("start", [moves, p], [ca.veccat(*first)]),
        result,
    )


def _march(
    stage: Stage,
    given: dict[str, ca.MX],
    drives: list[ca.MX],
    uncertain: int,
    starts: tuple[ca.MX, ca.MX] | None = None,
) -> tuple[ca.MX, Any]:
    """Each step's μ⁺, from the step before or else from the lifted `starts`, and its spread.

    That is v⁺ with the paper's rule, and else the terms of the first `uncertain` steps.
    """
    mean, learned, means, spreads = given["state"], given["learned"], [], []
    variance, noise = given.get("variance"), given["noise"][: mean.numel()]
    for k, (drive, added) in enumerate(zip(drives, ca.horzsplit(given["added"]), strict=True)):
        if stage.stepwise:
            mean, variance = stage.function(mean, drive, variance, added, noise, learned)
            spreads.append(variance)
        elif k < uncertain:
            mean, *terms = stage.function(mean, drive, added, learned)
            spreads.append(terms)
        else:
            mean = stage.mean(mean, drive, added, learned)
        means.append(mean)
        if starts is not None:
            mean, variance = (each[:, k] for each in starts)
    return ca.horzcat(*means), ca.horzcat(*spreads) if stage.stepwise else spreads
