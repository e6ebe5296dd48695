"""Between batches: which batch is the best so far, and how large the next trust region may be."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..checks import Array
from ..dynamics import Dynamics
from ..dynamics.records import interpolate, measurements
from ..process import Batch, Goal, Process, Track
from .problem import typical_step

SMALLEST_RADIUS, LARGEST_RADIUS = 0.2, 1.0
_GROWTH, _SHRINKAGE = 2.0, 0.6
_GOOD_RATIO = 0.1  # of the achieved gain to the predicted one
_AT_EDGE = 0.4  # the share of its radius that a batch must have used, for the radius to grow
_LEAST_FLOW, _OTHER_SIZE = 0.05, 0.35  # as shares of an input's range
_FALLEN = 0.1  # of its range: a quantity that ends this far below its peak does not pile up
# In standard deviations of the noise.
_CLEAR_DIFFERENCE = 2.0  # between two batches' results
_CLEAR_VIOLATION = 5.0  # which the worst of some hundred readings at a limit does not reach


@dataclass(frozen=True)
class Outcome:
    """How one batch turned out, judged on its measurements.

    A result is the root-mean-square tracking error, or the quantity to maximise: at the end, or
    its mean if it counts throughout and does not pile up. For several goals it is their weighted
    sum on the controller's scales, which has no unit, and more is better.

    Attributes
    ----------
    radius : float
        Of the trust region that it was run in; NaN for the first batch, or without one.
    predicted : float
        The result that the model of the batches before it gave for its inputs; NaN if none did.
    achieved : float
        The result as measured; NaN if the batch was cut short.
    margin : float
        Its least distance to a limit, in standard deviations of the noise; negative beyond one.
    safe : bool
        Whether it kept its limits, as far as the noise lets one tell.
    best : int
        The number of the best safe batch up to this one: the centre of the next trust region.
    next_radius : float
        The radius of that region.
    """

    radius: float
    predicted: float
    achieved: float
    margin: float
    safe: bool
    best: int
    next_radius: float


@dataclass(frozen=True, eq=False)
class Expectation:
    """What was known when a batch was told. It does not depend on the goal, which may change."""

    states: Array  # (steps + 1, S) as the earlier model predicted them; (0, S) if it did not
    noise: Array  # (S,) the variance of a measurement about the model's prediction


def review(
    model: Dynamics,
    goals: Sequence[Goal],
    batches: Sequence[Batch],
    expectations: Sequence[Expectation],
    radius: float | None,
) -> tuple[Outcome, ...]:
    """Judge `batches` in turn, from a first `radius`, by the classical rule of trust regions.

    The radius grows after a batch that the region held back, if it beat the best one by a fair
    share of the predicted gain. It shrinks after one that violated a limit or was clearly worse.
    Until some batch has kept its limits, the one that came nearest counts as the best; one that was
    cut short comes last.
    """
    process, outcomes = model.process, []
    sign = -1.0 if len(goals) == 1 and isinstance(goals[0], Track) else 1.0
    size, best, best_rank = np.nan if radius is None else radius, 0, (0, -np.inf, -np.inf)
    least, most, centre = min(SMALLEST_RADIUS, size), max(LARGEST_RADIUS, size), np.empty(0)
    ys = [interpolate(measurements(process, b)[: process.steps + 1], model.start) for b in batches]
    averaged = [_is_level(process, goal, ys) for goal in goals]
    for number, (batch, y, expected) in enumerate(zip(batches, ys, expectations, strict=True)):
        u = interpolate(batch.u[: process.steps], process.bounds[0])
        judge = partial(_result, model, goals, averaged, u, expected.noise)
        margin, used = _margin(model, y, u, expected.noise), size if number else np.nan
        safe, whole = margin > -_CLEAR_VIOLATION, len(u) == process.steps
        achieved, noise = judge(y) if whole else (np.nan, 0.0)
        predicted = np.nan
        if len(expected.states):
            predicted, _ = judge(expected.states)
            gain, clear = sign * achieved - best_rank[2], _CLEAR_DIFFERENCE * np.sqrt(2) * noise
            promised = sign * predicted - best_rank[2]
            if best_rank[1] < 0:  # No batch has been safe yet, and to come nearer is the gain.
                size *= _GROWTH if margin > best_rank[1] else _SHRINKAGE
            elif not safe or gain < -clear:
                size *= _SHRINKAGE
            elif gain > np.fmax(clear, _GOOD_RATIO * promised):
                size *= _GROWTH if _step(process, u, centre) > _AT_EDGE * size else 1.0
            size = float(np.clip(size, least, most))
        rank = (len(u), 0.0 if safe else margin, sign * achieved if whole else -np.inf)
        if rank >= best_rank:
            best, best_rank, centre = number, rank, u
        outcomes.append(Outcome(used, predicted, achieved, margin, safe, best, size))
    return tuple(outcomes)


def input_sizes(process: Process, inputs: Array) -> Array:
    """What a radius multiplies, (inputs,), about a batch with these `inputs`, (T, inputs).

    A flow, which is an input whose lower bound is zero, acts in proportion to its value, and its
    range may be far wider than what a batch needs. So its size is the most that the batch used.
    """
    low, high = process.bounds
    used = np.maximum(inputs.max(axis=0), _LEAST_FLOW * high)
    return np.where(low == 0, used, _OTHER_SIZE * (high - low))


def _step(process: Process, u: Array, centre: Array) -> float:
    """The radius that `u` used, for a quarter of the batch, about the inputs `centre`."""
    if u.shape != centre.shape:
        return 0.0
    return float(np.percentile(np.abs(u - centre) / input_sizes(process, centre), 75, axis=0).max())


def _is_level(process: Process, goal: Goal, ys: Sequence[Array]) -> bool:
    """Whether a goal keeps a quantity high throughout, unlike a product, which piles up."""
    on_states, on_inputs = goal.split(process)
    if isinstance(goal, Track) or goal.at == "end" or on_inputs.any():
        return False
    series = [y @ on_states for y in ys]
    return bool(np.mean([v.max() - v[-1] > _FALLEN * np.ptp(v) for v in series]) >= 0.5)


def _margin(model: Dynamics, y: Array, u: Array, noise: Array) -> float:
    """The least distance of any limited quantity to its limit, in standard deviations."""
    process, least = model.process, np.inf
    for limit in process.limits:
        values = limit.values(process, y, u)
        low, high = limit.profile(process.steps)[:, : len(y)]
        room = np.minimum(values - low, high - values)[process.steps if limit.at == "end" else 1 :]
        # A budget has no noise, but it may be overdrawn by rounding.
        spread = np.sqrt(limit.split(process)[0] ** 2 @ noise) + 1e-3 * typical_step(model, limit)
        least = min(least, float(room.min(initial=np.inf) / spread))
    return least


def _result(
    model: Dynamics, goals: Sequence[Goal], averaged: list[bool], u: Array, noise: Array, y: Array
) -> tuple[float, float]:
    """The result of a whole batch, and the standard deviation that the noise gives it."""
    process, total, variance = model.process, 0.0, 0.0
    for goal, average in zip(goals, averaged, strict=True):
        value = goal.values(process, y, u)[1:].mean() if average else goal.result(process, y, u)
        spread = float(np.sqrt(goal.split(process)[0] ** 2 @ noise))
        samples = 1 if goal.at == "end" else process.steps
        if average or isinstance(goal, Track):
            spread /= np.sqrt(samples)
        elif goal.split(process)[1].any():
            spread *= np.sqrt(samples)
        if len(goals) == 1:
            return float(value), spread
        unit = typical_step(model, goal)
        if isinstance(goal, Track):
            value, spread = -samples * value**2 / unit, 2 * samples * value * spread / unit
        total += goal.weight * value / unit
        variance += (goal.weight * spread / unit) ** 2
    return total, float(np.sqrt(variance))
