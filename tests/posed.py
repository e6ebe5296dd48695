"""Optimal control problems on a small heated tank, for the tests of the solvers."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import gpmlmpc_lite as gl
from gpmlmpc_lite.control.problem import Problem, Situation
from gpmlmpc_lite.dynamics.estimator import Estimator

USUAL = np.array([0.8, 19.0])
INSTRUMENTS = {
    "all": {},
    "hidden": {"measured": ["product", "T"]},
    "lab": {"lab": ["product"]},
}


def tank(x, u, ambient=0.0):
    """One step of a tank that makes a product, faster when it is warm."""
    (product, T, wall), (feed, heat) = x, u
    rate = np.tanh(feed) * (1 + np.tanh((T - 20) / 4))
    change = [rate - 0.1 * product, 0.5 * (wall - T) + rate + 0.2 * ambient, 0.5 * (heat - wall)]
    return x + np.array(change)


@cache
def tank_learner(recipe="default", instruments="all"):
    """It has seen four batches of random inputs, each with a cold charge at step 5."""
    process = gl.Process(
        ["product", "T", "wall"],
        {"feed": (0, 2), "heat": (10, 30)},
        dt=1.0,
        steps=20,
        disturbances=["ambient"],
        **INSTRUMENTS[instruments],
    )
    rng, batches = np.random.default_rng(0), []
    for _ in range(4):
        u = np.repeat(rng.uniform(*process.bounds, (10, 2)), 2, axis=0)
        d, x = rng.normal(size=(20, 1)), [np.array([0.0, 20.0, 20.0])]
        for k in range(20):
            x.append(tank(x[-1], u[k], d[k, 0]) - [0, 0.6 * (k == 5), 0])
        y = np.array(x) + 0.05 * rng.normal(size=(21, 3))
        online = y[:, [process.states.index(name) for name in process.online]]
        assays = np.where(np.arange(21) % 4, np.nan, y[:, 0])
        batches.append(gl.Batch(online, u, d, lab=dict.fromkeys(process.lab, assays)))
    # Without priors the signal variances grow until rounding swamps a finite difference.
    options = gl.Recipe.named(recipe).replace(
        inducing=10, priors=True, find_delays=False, depletion=False
    )
    learner = gl.Learner(process, gl.Maximize("product"), recipe=options)
    with warnings.catch_warnings(action="ignore"):
        learner.tell(*batches)
    return learner


def pose(
    goal,
    *,
    limits=(),
    rates=None,
    step=3,
    recipe="default",
    instruments="all",
    delays=(0.0, 0.0),
    knee=None,
    floor=None,
    **options,
):
    """A problem after `step` samples of a batch, and the first three arguments of `solve`.

    `knee` and `floor` are the product's. The weights were fitted neither for these nor for the
    `delays`, but make a model all the same.
    """
    learner = tank_learner(recipe, instruments)
    process, model = replace(learner.process, limits=limits, rates=rates or {}), learner.model
    model = replace(
        model,
        nominal=replace(model.nominal, process=process),
        drive=replace(model.drive, delays=delays),
    )
    options = learner.recipe.replace(horizon=4, **options)
    estimator, x = Estimator(model, options), np.array([0.0, 20.0, 20.0])
    known = [process.states.index(name) for name in process.known]
    read = np.where(np.isin(process.known, process.online), 1.0, np.nan)

    def drive(length):
        inputs = np.vstack([np.tile(USUAL, (step, 1)), np.zeros((length, 2))])
        return model.drive(inputs, np.full((len(inputs), 1), 0.3))

    estimator.observe(x[known] * read)
    for k, row in enumerate(drive(1)[:step]):
        estimator.advance(row, k)
        x = tank(x, USUAL, 0.3) - [0, 0.6 * (k == 5), 0]
        estimator.observe(x[known] * read)
    model, product = estimator.model, np.array(process.known) == "product"
    if knee is not None:
        model = replace(model, gps=replace(model.gps, knees=np.where(product, knee, np.inf)))
    if floor is not None:
        model = replace(model, floor=np.where(product, floor, -np.inf))
    problem = Problem(model, goal, options)
    window = problem.window(step, step * USUAL)
    length, moves = window.hold.shape
    situation = Situation(
        step=step,
        belief=estimator.belief(),
        previous=USUAL if step else None,
        drive=drive(length)[step:],
        bounds=process.bounds[:, None].repeat(moves, axis=1),
    )
    return problem, (situation, window, np.tile(USUAL, (length, 1)))
