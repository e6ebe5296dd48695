"""The time to fit the paper's GPs, one for each state, and the quality of the fits."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from ...checks import Array
from ...gp import Hyperparameters, Scaling, SparseGP
from ...process import Batch
from .data import Lesson
from .timing import Row, Tick, spread, timed


def compare_trainers(lesson: Lesson, states: int, tick: Tick) -> list[Row]:
    """Fit the first `states` GPs to all batches but the last, then refit them to all.

    Both trainers start from the same values: a guess, and then our first fit. The ``bound`` and
    the ``held_out`` log density are in nats for each target, so larger is better.
    """
    learner = lesson.learner
    stack, size = learner.model.gps, learner.recipe.inducing
    setup = {"native": 0.0, "gpy": timed(import_module, "GPy")[1]}
    starts: Sequence[Hyperparameters | None] = [None] * states
    rows: list[Row] = []
    for task, known in (("first fit", -1), ("refit", None)):
        X, Y = _transitions(learner.batches[:known])
        X_new, Y_new = _transitions(lesson.held_out[:known])
        fits, totals = {}, {}
        for trainer in setup:
            gps, seconds = [SparseGP(size, learner.seed, trainer=trainer) for _ in starts], []
            for gp, y, start in zip(gps, Y.T, starts, strict=False):
                scaling = Scaling(stack.shift, stack.scale, y.mean(), y.std())
                seconds.append(timed(gp.fit, X, y, scaling=scaling, start=start)[1])
                tick()
            fits[trainer], totals[trainer] = gps, sum(seconds)
            densities = [_log_density(gp, X_new, y) for gp, y in zip(gps, Y_new.T, strict=False)]
            rows.append(
                {"task": task, "trainer": trainer, "rows": len(X), "total_s": sum(seconds)}
                | {"ratio": sum(seconds) / totals["native"], **spread(seconds)}
                | {"setup_s": setup[trainer], "bound": np.mean([gp.bound for gp in gps]) / len(X)}
                | {"held_out": np.mean(densities)}
            )
        starts = [gp.hyperparameters for gp in fits["native"]]
    return rows


def _transitions(batches: Sequence[Batch]) -> tuple[Array, Array]:
    points = [np.hstack([batch.y[:-1], batch.u]) for batch in batches]
    return np.vstack(points), np.vstack([batch.y[1:] for batch in batches])


def _log_density(gp: SparseGP, X: Array, y: Array) -> float:
    mean, variance = gp.predict(X, noise=True)
    return float(-0.5 * np.mean(np.log(2 * np.pi * variance) + (y - mean) ** 2 / variance))
