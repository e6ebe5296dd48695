"""A small exothermic fed-batch plant, simulated here, which the learner knows only by its data."""

import numpy as np
import pytest

import gpmlmpc_lite as gl


class Vessel:
    """States A, B and T. `scale`, `offset` and `order` change how they are reported."""

    goal = gl.Maximize("B")

    def __init__(self, scale=(1, 1, 1), offset=(0, 0, 0), order=(0, 1, 2), feed=1.0, **options):
        self.scale, self.offset, self.order = np.array(scale), np.array(offset), list(order)
        self.feed = feed
        low, high = np.array([55, 65]) * scale[2] + offset[2]
        self.process = gl.Process(
            ["ABT"[i] for i in order],
            {"feed": (0, 4 * feed), "T_c": (40, 70)},
            dt=60.0,
            steps=25,
            **{"limits": [gl.Limit("T", low, high)], **options},
        )

    @staticmethod
    def step(x, u):
        for _ in range(4):
            rate = 0.3 * np.exp((x[2] - 60) / 25) * x[0]
            x = x + np.array([u[0] - rate, rate, 1.5 * rate - 0.2 * (x[2] - u[1])]) / 4
        return x

    def run(self, policy=None, seed=0):
        """The true states, and the batch as measured."""
        noise = 0.05 * np.random.default_rng(seed).normal(size=(26, 3))
        x, y, u = [np.array([0.0, 0.0, 60.0])], [], []
        for k in range(26):
            y.append(((x[-1] + noise[k]) * self.scale + self.offset)[self.order])
            if k < 25:
                first = np.array([0.5 * self.feed, 56 + 2 * np.sin(k)])
                u.append(first if policy is None else policy(y[-1]))
                x.append(self.step(x[-1], u[-1] / [self.feed, 1]))
        return np.array(x), gl.Batch(y, u)

    def learner(self, batches=0, goal=None, prior=None, **changes):
        learner = gl.Learner(
            self.process, goal or self.goal, recipe=gl.Recipe(**changes), prior=prior
        )
        learner.tell(self.run()[1])
        for b in range(1, batches + 1):
            learner.tell(self.run(learner.controller(), b)[1])
        return learner


@pytest.fixture(scope="session")
def vessel():
    return Vessel


@pytest.fixture(scope="session")
def trained():
    return Vessel().learner(2)
