"""Several goals, prices, budgets and changing limits, on two heaters that warm each other."""

from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl

PROCESS = gl.Process(["T1", "T2"], {"Q1": (0, 100), "Q2": (0, 100)}, 10.0, 30)
GAINS = np.array([[0.5, 0.1], [0.1, 0.4]])


def run(policy, seed=0):
    rng, x, y, u = np.random.default_rng(seed), [np.full(2, 20.0)], [], []
    for k in range(31):
        y.append(x[-1] + rng.normal(0, 0.05, 2))
        if k < 30:
            u.append(policy(y[-1]))
            x.append(x[-1] + 0.25 * (20 + GAINS @ u[-1] - x[-1]))
    return np.array(x), gl.Batch(y, u)


def learned(goal, limits=(), batches=3):
    """The learner, and the states and inputs of its last batch."""
    learner = gl.Learner(replace(PROCESS, limits=limits), goal)
    steps = np.repeat(np.random.default_rng(0).uniform(10, 50, (6, 2)), 5, axis=0)
    for b in range(batches + 1):
        x, batch = run(learner.controller() if b else gl.Schedule(steps), b)
        learner.tell(batch)
    return learner, x, batch.u


def test_two_set_points_are_both_held():
    learner, x, _ = learned([gl.Track("T1", 50), gl.Track("T2", 35, weight=0.5)])
    np.testing.assert_allclose(x[15:], np.tile([50, 35], (16, 1)), atol=0.3)
    assert learner.outcomes[-1].achieved > learner.outcomes[0].achieved


def test_the_weights_decide_between_goals_that_conflict():
    """With Q2 off, T2 − 20 is a fifth of T1 − 20, so the two cannot both be met."""
    ends = [
        learned([gl.Track("T1", 60), gl.Track("T2", 22, weight=weight)])[1][-1]
        for weight in (0.01, 100)
    ]
    assert ends[0][0] > 59 and ends[1][1] < 22.5


def test_a_product_is_made_while_a_temperature_is_held():
    _, x, u = learned([gl.Maximize("T1", weight=0.01), gl.Track("T2", 40)], batches=4)
    assert u[15:, 0].min() > 95 and np.abs(x[15:, 1] - 40).max() < 0.5


@pytest.mark.parametrize(("price", "use"), [(0.02, 100), (0.3, 0)])
def test_an_input_is_used_if_it_is_worth_its_price(price, use):
    """Q2 raises T1 by 0.1 for each unit."""
    _, _, u = learned(gl.Maximize({"T1": 1, "Q2": -price}), batches=4)
    assert u[15:25, 1].mean() == pytest.approx(use, abs=5)


@pytest.mark.parametrize("at", ["end", "always"])
def test_a_budget_is_used_up_and_not_overdrawn(at):
    learner, _, u = learned(gl.Maximize("T1"), [gl.Limit("Q1", upper=1200, at=at)])
    assert 1150 < u[:, 0].sum() < 1200.01 and learner.outcomes[-1].safe


def test_a_limit_that_falls_is_seen_coming():
    limit = np.where(np.arange(31) < 20, 60.0, 42.0)
    _, x, _ = learned(gl.Maximize("T1"), [gl.Limit("T1", upper=limit)], batches=4)
    assert x[:20, 0].max() > 58 and (x[:, 0] - limit).max() < 0.2


def test_all_of_these_are_saved(tmp_path):
    goals = [gl.Track("T1", 50, weight=2), gl.Maximize({"T2": 1, "Q2": -0.2}, at="end")]
    limits = [gl.Limit("T2", 10, np.linspace(60, 50, 31)), gl.Limit("Q1", upper=2000, at="end")]
    learner, _, _ = learned(goals, limits, batches=1)
    learner.save(tmp_path / "saved")
    loaded = gl.Learner.load(tmp_path / "saved")
    assert (loaded.goal, loaded.process) == (tuple(goals), learner.process)
    assert loaded.outcomes[1] == learner.outcomes[1]
    np.testing.assert_array_equal(run(loaded.controller())[1].u, run(learner.controller())[1].u)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: gl.Maximize(lambda x: x[0] * x[1]), "found a function.*measured state"),
        (lambda: gl.Limit(max, upper=1), "found a function.*measured state"),
        (lambda: gl.Learner(PROCESS, []), "or a list of them"),
        (lambda: gl.Learner(PROCESS, gl.Track("Q1", 5)), "'T1', 'T2'; found 'Q1'"),
        (lambda: gl.Track("T1", 5, weight=0), "weight must be above 0"),
        (lambda: gl.Limit("T1", [0, 5], [1, 4]), "lower=5, upper=4 at sample 1"),
        (lambda: replace(PROCESS, limits=[gl.Limit("T1", upper=[1, 2])]), r"shape \(31,\)"),
        (lambda: replace(PROCESS, delays={"Q3": 1.0}), "a name in delays"),
        (lambda: replace(PROCESS, delays={"Q1": 300.0}), "shorter than the batch"),
    ],
)
def test_bad_goals_and_limits_are_explained(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
