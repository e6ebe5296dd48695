"""The manual's advice on a heater beside a cooler, and on a valve with a dead zone."""

import numpy as np
import pytest

import gpmlmpc_lite as gl
from tests.small_plants import HEATER, PROFILE, heater, tell_quietly

pytestmark = pytest.mark.slow
BOTH = gl.Process(["T"], {"heat": (0, 100), "cool": (0, 100)}, 10.0, 40)


def last_batch_with_both(goals, seed):
    learner, rng = gl.Learner(BOTH, goals, seed), np.random.default_rng(seed)
    for number in range(5):
        controller, x, y, u = learner.controller() if number else None, [40.0], [], []
        for k in range(41):
            y.append([x[-1] + rng.normal(0, 0.1)])
            if k < 40:
                u.append(controller(y[-1]) if controller else rng.uniform(30, 70, 2))
                x.append(x[-1] + 0.12 * (40 + 0.4 * (u[-1][0] - u[-1][1]) - x[-1]))
        tell_quietly(learner, gl.Batch(y, u))
    return np.abs(np.subtract(x, 45)[10:]).max(), np.min(u, axis=1)[10:].mean()


@pytest.mark.parametrize("seed", range(2))
def test_a_price_stops_a_heater_and_a_cooler_from_running_at_once(seed):
    track, price = gl.Track("T", 45), gl.Maximize({"heat": -1, "cool": -1}, weight=0.1)
    _, overlap_when_free = last_batch_with_both([track], seed)
    error, overlap = last_batch_with_both([track, price], seed)
    assert overlap_when_free > 20 and overlap < 1 and error < 0.5


@pytest.mark.parametrize("seed", range(2))
def test_a_dead_zone_that_is_reported_as_applied_is_followed(seed):
    learner = gl.Learner(HEATER, gl.Track("T", PROFILE), seed)
    first = gl.PI(HEATER, learner.goal, "Q", kp=4, ki=0.05, nominal={"Q": 0})
    for number in range(4):
        controller, applied = learner.controller() if number else None, [None]

        def valve(k, y, controller=controller, applied=applied):
            asked = controller(y, applied=applied[-1]) if controller else first(y)
            applied.append(np.where(np.asarray(asked) < 10, 0.0, asked))
            return applied[-1]

        x, batch = heater(valve, 10 * seed + number)
        tell_quietly(learner, batch)
    assert x.max() < 58 and np.abs(x - PROFILE)[13:25].max() < 0.5
