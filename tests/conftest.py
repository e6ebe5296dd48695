"""Fixtures that several test folders share."""

from functools import cache

import numpy as np
import pytest

import gpmlmpc_lite as gl


@pytest.fixture(scope="session")
def heated_tank():
    """A factory of learners that have seen a small nonlinear plant under random inputs.

    The plant has two inputs and a disturbance. With `hidden`, its wall temperature is not
    measured, so that the model has a memory.
    """

    @cache
    def learner(recipe="default", hidden=False):
        process = gl.Process(
            ["product", "T", "wall"],
            {"feed": (0, 2), "heat": (10, 30)},
            dt=1.0,
            steps=20,
            measured=["product", "T"] if hidden else None,
            disturbances=["ambient"],
        )
        rng, batches = np.random.default_rng(0), []
        for _ in range(4):
            u = np.repeat(rng.uniform(*process.bounds, (10, 2)), 2, axis=0)
            d, x = rng.normal(size=(20, 1)), [np.array([0.0, 20.0, 20.0])]
            for (feed, heat), (ambient,) in zip(u, d, strict=True):
                product, T, wall = x[-1]
                rate = np.tanh(feed) * (1 + np.tanh((T - 20) / 4))
                change = [
                    rate - 0.1 * product,
                    0.5 * (wall - T) + rate + 0.2 * ambient,
                    0.5 * (heat - wall),
                ]
                x.append(x[-1] + change)
            y = np.array(x) + 0.05 * rng.normal(size=(21, 3))
            batches.append(gl.Batch(y[:, : len(process.online)], u, d))
        # Without priors the signal variances grow until rounding swamps a finite difference.
        options = gl.Recipe.named(recipe).replace(inducing=10, priors=True)
        result = gl.Learner(process, gl.Maximize("product"), recipe=options)
        result.tell(*batches)
        return result

    return learner
