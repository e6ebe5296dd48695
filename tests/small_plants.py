"""Two small plants that the package does not hold, and learners that have been trained on them."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import gpmlmpc_lite as gl
from gpmlmpc_lite.supervision.notices import Notice

SEEDS = range(3)
VESSEL = gl.Process(
    ["A", "B", "T"], {"feed": (0, 4), "Tc": (40, 70)}, 60.0, 40, [gl.Limit("T", 55, 65)]
)
HEATER = gl.Process(["T"], {"Q": (0, 100)}, 10.0, 40, [gl.Limit("T", upper=58)], rates={"Q": 25})
PROFILE = np.interp(range(41), [0, 10, 25, 35, 40], [20, 55, 55, 35, 35])


def vessel(policy, seed, sense=None, delay=0, charge=0.0, heat=lambda k: 2.0, steps=40):
    """A fed vessel in which A becomes B and gives off heat. `policy(k, y)` reaches the plant."""
    rng, x, y, u = np.random.default_rng(seed), [np.array([0.0, 0.0, 60.0])], [], []
    for k in range(steps + 1):
        reading = x[-1] + rng.normal(0, [0.02, 0.02, 0.1])
        y.append(sense(k, reading, y) if sense else reading)
        if k < steps:
            u.append(np.array(policy(k, y[-1]), dtype=float))
            (feed, coolant), now = u[k - delay] if k >= delay else (1, 56), x[-1]
            for _ in range(6):
                rate = 0.25 * np.exp(0.06 * (now[2] - 60)) * now[0]
                warming = heat(k) * rate + 0.25 * (coolant - now[2])
                now = now + np.array([feed - rate, rate, warming]) / 6
            x.append(now + [charge * (k == 19), 0, 0])
    return np.array(x), gl.Batch(y, u)


def heater(policy, seed):
    rng, x, y, u = np.random.default_rng(seed), [20.0], [], []
    for k in range(41):
        y.append([x[-1] + rng.normal(0, 0.1)])
        if k < 40:
            u.append(np.array(policy(k, y[-1]), dtype=float))
            x.append(x[-1] + 0.12 * (20 + 0.6 * u[-1][0] - x[-1]))
    return np.array(x), gl.Batch(y, u)


class Watched:
    """A controller as a policy of (k, y), which keeps the warnings of each sample."""

    def __init__(self, controller):
        self.controller, self.said, self.modes = controller, {}, []

    def __call__(self, k, y, **options):
        u = self.controller(y, **options)
        if last := getattr(self.controller, "last", None):
            self.modes.append(last.mode)
            if last.warnings:
                self.said[k] = " ".join(last.warnings)
        return u


def tell_quietly(learner, *batches):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        learner.tell(*batches)


def learn_vessel(seed, batches, process=VESSEL, **plant):
    learner, states = gl.Learner(process, gl.Maximize("B"), seed), []
    nominal = {"feed": 1, "Tc": 54}
    first = gl.PI(process, gl.Track("T", 60), "Tc", kp=0.5, ki=0.002, nominal=nominal)
    for b in range(batches + 1):
        x, batch = vessel(Watched(learner.controller() if b else first), 100 * seed + b, **plant)
        tell_quietly(learner, batch)
        states.append(x)
    return learner, np.array(states)


@cache
def trained(seed):
    return learn_vessel(seed, 4)[0]


@cache
def healthy(seed):
    policy = Watched(trained(seed).controller())
    x, batch = vessel(policy, 999 + seed)
    assert not policy.said
    return x, batch


@cache
def trained_heater(setpoint=None):
    process = HEATER if setpoint is None else replace(HEATER, limits=[], rates={})
    learner = gl.Learner(process, gl.Track("T", PROFILE if setpoint is None else setpoint))
    first = gl.PI(process, learner.goal, "Q", kp=4, ki=0.05, nominal={"Q": 0})
    for b in range(4):
        tell_quietly(learner, heater(Watched(learner.controller() if b else first), b)[1])
    return learner
