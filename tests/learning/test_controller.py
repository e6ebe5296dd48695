import copy
from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.control.problem import step_confidence

BY_REACH = {"trust_region": None, "slack_weight": 30.0, "calm": 0.0}


def controller(learner, **changes):
    learner = copy.copy(learner)
    learner.recipe = learner.recipe.replace(**changes)
    return learner.controller()


@pytest.mark.parametrize("seed", range(4))
def test_inputs_keep_their_bounds_and_rates_whatever_is_measured(vessel, trained, seed):
    learner = gl.Learner(vessel(rates={"feed": 0.2}).process, vessel.goal, seed)
    learner.tell(*trained.batches)
    rng, policy = np.random.default_rng(seed), controller(learner, probe=0.1)
    u = np.array([policy(rng.normal(size=3) * 10.0 ** rng.integers(9)) for _ in range(30)])
    assert np.all((u >= [0, 40]) & (u <= [4, 70]))
    assert np.abs(np.diff(u[:, 0])).max() <= 0.2 + 1e-12


def test_inputs_stay_within_reach_of_earlier_batches(vessel):
    feed = vessel().run(vessel().learner(reach=0.1, **BY_REACH).controller())[1].u[:, 0]
    assert feed.max() == pytest.approx(0.5 + 0.1 * 4)


def test_the_bounds_open_gradually_from_the_last_batch(vessel):
    def feed(**changes):
        return (
            vessel()
            .run(vessel().learner(reach=0.1, **BY_REACH, **changes).controller())[1]
            .u[:10, 0]
        )

    allowed = 0.1 * 4 * np.arange(1, 11) / 10
    assert np.all(np.abs(feed(opening=0.4) - 0.5) <= allowed + 1e-9)
    assert np.any(np.abs(feed(opening=0) - 0.5) > allowed + 0.1)


def test_tracking_has_no_opening(vessel):
    learner = vessel().learner(goal=gl.Track("T", 63))
    first, second = (vessel().run(controller(learner, opening=o))[1].u for o in (0, 0.5))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("shortfall", [0.1, None])
def test_a_batch_that_falls_behind_returns_to_what_was_tried(vessel, shortfall):
    """The solver stands for a model that is sure that less feed makes more product."""
    policy = vessel().learner(reach=0.25, shortfall=shortfall, **BY_REACH).controller()
    solve = policy.solver.solve

    def misled(situation, window, *arguments):
        solution = solve(situation, window, *arguments)
        solution.inputs[:, 0] = window.hold @ situation.bounds[0, :, 0]
        return solution

    policy.solver.solve = misled
    x, batch = vessel().run(policy)
    share = x[-1, 1] / vessel().run()[0][-1, 1]
    assert batch.u[4, 0] == 0
    if shortfall:
        assert batch.u[-1, 0] == 0.5 and share > 0.6
    else:
        assert batch.u[-1, 0] == 0 and share < 0.1


def test_the_paper_recipe_bridges_a_missing_measurement_with_its_prediction(vessel, trained):
    learner = gl.Learner(trained.process, trained.goal, recipe="paper")
    learner.tell(*trained.batches)
    policy, y = learner.controller(), trained.batches[-1].y[3]
    expected = learner.predict(y, [policy(y)])[0][1]
    policy([np.nan] * 3)
    np.testing.assert_allclose(policy.last.mean[0], expected)


def test_more_confidence_never_loosens_a_limit(trained):
    slacks = []
    for confidence in np.sort(np.random.default_rng(0).uniform(0.01, 0.9999, 8)):
        policy = controller(trained, confidence=confidence)
        # A failed solve leaves the plan at the best batch's inputs, whatever the confidence.
        solve = policy.solver.solve
        policy.solver.solve = lambda *given, solve=solve: replace(solve(*given), success=False)
        policy([8, 0, 68])
        slacks.append(policy.last.slack["T"])
    assert np.all(np.diff(slacks) >= 0) and slacks[-1] > slacks[0]


def test_a_joint_confidence_shares_the_risk_among_all_checks(vessel):
    recipe = gl.Recipe(joint_confidence=0.9)
    assert step_confidence(vessel().process, recipe) == pytest.approx(1 - 0.1 / 50)


def test_a_missing_measurement_is_bridged_and_reported(vessel, trained):
    policy, missing = trained.controller(), []

    def faulty(y):
        u = policy(np.where([False, False, 8 <= len(missing) < 12], np.nan, y))
        missing.append(policy.last.missing)
        return u

    x, _ = vessel().run(faulty)
    assert missing[7:9] == [(), ("T",)] and policy.failures == 0
    assert x[-1, 1] == pytest.approx(vessel().run(trained.controller())[0][-1, 1], rel=0.05)


def test_a_refused_measurement_does_not_advance_the_batch(trained):
    policy = trained.controller()
    for y, message in (([0, 0], r"y must have shape \(3,\)"), ([0, np.inf, 60], "infinity")):
        with pytest.raises(ValueError, match=message):
            policy(y)
    np.testing.assert_array_equal(policy([0, 0, 60]), trained.controller()([0, 0, 60]))


def test_a_hard_limit_that_cannot_hold_is_a_named_failure(trained):
    policy = controller(trained, slack="none", supervise=False, trust_region=None)
    u = policy([0, 0, 80])
    assert (policy.last.status, policy.last.success, policy.failures) == ("infeasible", False, 1)
    assert policy.last.slack["T"] > 3 and u[1] < 56


def test_failed_solves_follow_the_last_good_plan_and_then_the_best_batch(vessel, trained):
    policy = trained.controller()
    solve, plans = policy.solver.solve, []

    def failing(situation, *arguments):
        solution = solve(situation, *arguments)
        if situation.step == 0:
            plans.append(solution.inputs)
            return solution
        return replace(solution, inputs=solution.inputs * np.nan, status="broken", success=False)

    policy.solver.solve = failing
    u = vessel().run(policy)[1].u
    assert policy.failures == 24 and policy.statuses[1:] == ["broken"] * 24
    np.testing.assert_allclose(u[:12], plans[0][:12], atol=1e-5)
    np.testing.assert_allclose(u[12:], trained.batches[-1].u[12:])


def test_a_prior_model_that_fails_does_not_end_the_batch(vessel):
    broken = []
    learner = vessel().learner(prior=lambda x, u: vessel.step(x, u) * (np.nan if broken else 1))
    broken.append(True)
    policy = learner.controller()
    assert np.isfinite(vessel().run(policy)[0]).all() and policy.failures == 25


def test_a_limit_at_the_end_is_planned_for_from_the_start(vessel, trained):
    plant = vessel(limits=[gl.Limit("T", 55, 65), gl.Limit("A", upper=1, at="end")])
    learner = gl.Learner(plant.process, gl.Maximize("B", at="end"), 0, gl.Recipe(**BY_REACH))
    learner.tell(*trained.batches)
    policy, lengths = learner.controller(), []
    x, _ = plant.run(lambda y: (policy(y), lengths.append(len(policy.last.inputs)))[0])
    assert lengths == list(range(25, 0, -1))
    assert x[-1, 0] < 1.1 < 3 < x[:, 0].max()
