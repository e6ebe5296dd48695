import copy
from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl


def test_a_ruined_batch_is_no_centre_and_no_fallback(vessel, trained):
    learner = copy.copy(trained)
    learner.tell(vessel().run(gl.Schedule([0.0, 60.0]), 7)[1])
    before, after = learner.outcomes[-2:]
    assert after.best == before.best and after.next_radius < before.next_radius
    policy = learner.controller()
    solve = policy.solver.solve
    policy.solver.solve = lambda *arguments: replace(solve(*arguments), success=False)
    np.testing.assert_allclose(vessel().run(policy)[1].u, learner.batches[after.best].u)


def test_the_first_learned_batch_stays_in_its_region(vessel):
    first, _ = vessel().run()
    x, batch = vessel().run(vessel().learner().controller(), 1)
    # The feed of 0.5 had never moved, so it is tried upwards, and by at most its own size.
    assert batch.u[:, 0].mean() > 0.55 and batch.u[:, 0].max() <= 1.0 + 1e-9
    hottest = first[:, 2].max()
    assert x[:, 2].max() < hottest + 0.3 * (65 - hottest) + 0.5


def test_inputs_that_never_moved_do_not_all_move_together():
    u = gl.learn(gl.cases.reactor(), 1).runs[1].batch.u
    assert abs(np.corrcoef(u[:, 0], u[:, 2])[0, 1]) < 0.7


def test_the_corrected_model_reproduces_the_best_batch(trained):
    trained = copy.copy(trained)
    trained.recipe = trained.recipe.replace(correction=True)
    controller = trained.controller()
    reference, model = controller._reference, controller.problem.model
    drive = model.drive(reference.inputs, np.empty((25, 0)))
    path = model.rollout(reference.states[0], drive, model.events)
    np.testing.assert_allclose(path, reference.states, atol=1e-6)
    np.testing.assert_allclose(path, trained.batches[trained.outcomes[-1].best].y, atol=0.2)


@pytest.mark.parametrize("seed", range(2))
def test_the_reactor_that_can_run_away_does_not(seed):
    history = gl.learn(gl.cases.cott_macchietto(), 2, seed)
    assert history.metric("worst_excursion").max() < 1
    assert history.metric("rmse")[2] < 15.89583 / 0.95


@pytest.mark.slow
def test_a_fed_batch_culture_improves_and_is_seldom_ruined():
    # Rounding alone decides which batch, about one in forty, misses the narrow band of substrate.
    runs = [gl.learn(gl.cases.park_ramirez(), 6, seed) for seed in range(3)]
    product = np.array([history.metric("product") for history in runs])
    assert (product[:, 1:] < 0.9 * product[:, :1]).sum() <= 2
    assert np.median(product.max(axis=1)) > 0.8 * 32.57
