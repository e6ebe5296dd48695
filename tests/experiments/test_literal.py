"""The paper's loop, read literally: its derivatives, its optimum and its stored table."""

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.experiments.designs import TABLES, run_trial
from gpmlmpc_lite.experiments.literal import Reading, literal_rows
from gpmlmpc_lite.experiments.literal_controller import LiteralController, Programme
from gpmlmpc_lite.experiments.stored import stored_table

CASE = gl.cases.reactor()
TRACK = gl.Track("T_R", 90.0)


@pytest.fixture(scope="module")
def batch():
    rng = np.random.default_rng(0)
    inputs = rng.uniform([8000, 70, 60], [20000, 90, 80], (48, 3)).repeat(3, axis=0)
    return gl.run_batch(CASE, gl.Schedule(inputs)).batch


@pytest.fixture(scope="module")
def learner(batch):
    recipe = gl.Recipe.named("paper").replace(
        probe=0.0, slack="shared", scaled=False, slack_weight=1000.0
    )
    learner = gl.Learner(CASE.process, CASE.goal, 0, recipe, solver="ipopt")
    learner.tell(batch)
    return learner


@pytest.mark.parametrize(
    ("goal", "standardised", "shared"), [(CASE.goal, False, True), (TRACK, True, False)]
)
def test_the_derivatives_match_finite_differences(learner, batch, goal, standardised, shared):
    nlp = Programme(learner.model, goal, chance=True, standardised=standardised, shared=shared)
    rng, y = np.random.default_rng(0), batch.y[40]
    x = np.r_[batch.u[40:52].ravel() / nlp.unit, np.ones(nlp.slacks)]
    size = np.r_[np.tile(np.ptp(CASE.process.bounds, axis=0), 12) / nlp.unit, np.ones(nlp.slacks)]
    step, duals = 1e-4 * size * rng.standard_normal(len(x)), rng.random(nlp.rows)

    def check(function, derivative):
        change = (function(x + step) - function(x - step)) / 2
        assert np.abs(change - derivative @ step).max() < 1e-3 * np.abs(change).max()

    check(lambda x: nlp.values(x, y)[0], nlp.gradient(x, y))
    check(lambda x: nlp.values(x, y)[1], nlp.jacobian(x, y))
    # Apart, so that the cost's curvature cannot hide a fault in the constraints'.
    check(lambda x: nlp.gradient(x, y), nlp.hessian(x, y, 1.0, 0 * duals))
    check(lambda x: duals @ nlp.jacobian(x, y), nlp.hessian(x, y, 0.0, duals))


@pytest.mark.slow
def test_it_poses_the_problem_that_the_controller_poses_with_the_same_options(learner, batch):
    controller, y = learner.controller(), batch.y[40]
    expected = controller(y, step=40)
    plan = controller.last
    assert plan.success
    nlp = Programme(learner.model, CASE.goal, chance=True, standardised=False, shared=True)
    x = np.r_[plan.inputs.ravel(), list(plan.slack.values())]
    mean, variance = np.hsplit(nlp.moments(x, y).path, 2)
    np.testing.assert_allclose(mean, plan.mean, rtol=1e-4)
    np.testing.assert_allclose(variance, plan.variance, rtol=1e-2)
    assert nlp.values(x, y)[1].max() < 1e-3

    literal = LiteralController(nlp, CASE.process.bounds, batch.u[40])
    span = np.ptp(CASE.process.bounds, axis=0)
    np.testing.assert_allclose(literal(y) / span, expected / span, atol=1e-3)
    assert literal.failures == 0 < literal.iterations


def test_batch_0_is_the_cases_own_unless_its_feed_is_changed():
    (usual,) = literal_rows(Reading(), 0, seed=3)
    (slow,) = literal_rows(Reading(first_feed=500.0), 0, seed=3)
    assert usual["product"] == gl.score(CASE, gl.run_batch(CASE, seed=3))["product"]
    assert slow["most_feed"] == 500 and slow["product"] < usual["product"] / 4


def test_the_stored_table_holds_every_batch_of_its_designs(monkeypatch):
    table, designs = stored_table("literal_paper"), TABLES["literal_paper"]
    assert list(zip(table.trial, table.seed, table.batch, strict=True)) == [
        (trial, seed, batch)
        for trial, design in designs.items()
        for seed in design.seeds
        for batch in range(design.batches + 1)
    ]
    monkeypatch.setitem(designs, "literal", type(designs["literal"])(0))
    (fresh,) = run_trial("literal_paper", "literal", 0)
    del fresh["trial"]
    stored = table.loc[0, list(fresh)].to_numpy(float)
    np.testing.assert_allclose(list(fresh.values()), stored, rtol=1e-4)
