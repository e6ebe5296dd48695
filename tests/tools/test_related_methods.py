import copy

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.experiments.stored import stored_table
from tools import measure

acquisition = pytest.importorskip("bayes_opt.acquisition")

from tools.related_methods import bayesian, comparison, ilc  # noqa: E402


def linear_plant(u):
    y = np.zeros(len(u) + 1)
    for k in range(len(u)):
        y[k + 1] = 0.8 * y[k] + u[k] @ [0.5, -0.2] + 0.1
    return y


def test_the_lifted_model_predicts_the_effect_of_a_change():
    u, change = np.random.default_rng(0).uniform(size=(2, 30, 2))
    G = ilc.lifted_model([linear_plant(u)], [u], order=1)
    effect = linear_plant(u + change) - linear_plant(u)
    np.testing.assert_allclose(G @ change.ravel(), effect[1:], atol=1e-4)


def test_the_update_is_the_closed_form_within_the_bounds_and_stops_at_them():
    rng = np.random.default_rng(0)
    G, u = np.tril(rng.uniform(size=(6, 6))), rng.uniform(0.4, 0.6, size=(6, 1))
    error, D = 0.1 * rng.normal(size=6), np.diff(np.eye(6), axis=0)
    hessian = G.T @ G + 0.5 * np.eye(6) + 2.0 * D.T @ D
    delta = np.linalg.solve(hessian, G.T @ error - 2.0 * D.T @ D @ u[:, 0])
    found = ilc.norm_optimal_inputs(G, error, u, change=0.5, roughness=2.0)
    np.testing.assert_allclose(found[:, 0], u[:, 0] + delta, atol=1e-4)
    np.testing.assert_allclose(ilc.norm_optimal_inputs(G, error + 100, u, 0.5, 2.0), 1.0)


@pytest.mark.parametrize("plant", ["reactor", "williams_otto"])
def test_the_first_batch_is_registered_at_the_parameters_that_ran_it(plant):
    case = comparison.CASES[plant]()
    settings = bayesian.BOSettings(radius=0.0, knots=3)  # It can only suggest the same again.
    optimiser = bayesian.BayesianOptimiser(case.process, case.goal, case.first_policy, settings, 0)
    first = gl.run_batch(case).batch
    optimiser.tell(first)
    np.testing.assert_allclose(gl.run_batch(case, optimiser.controller()).batch.u, first.u)


def test_margins_count_each_side_and_only_the_samples_that_a_limit_covers():
    limits = [gl.Limit("x", lower=0, upper=5), gl.Limit("x", upper=3, at="end")]
    process = gl.Process(["x"], {"u": (0, 1)}, 1.0, 2, limits)
    batch = gl.Batch([[-9.0], [6.0], [1.0]], [[0.0], [0.0]])
    assert bayesian.measured_margins(process, batch).tolist() == [1.0, -1.0, 2.0]


@pytest.mark.slow
def test_the_quick_maximiser_finds_as_much_improvement_as_the_librarys():
    optimiser = bayesian.make_optimiser(parameters=5, limits=0, seed=0)
    for theta in np.random.default_rng(0).uniform(size=(12, 5)):
        optimiser.register(theta, -np.sum((theta - 0.7) ** 2))
    ours = optimiser.suggest()
    library = copy.copy(optimiser)
    library._acquisition_function = acquisition.ExpectedImprovement(xi=0.0)
    points = [ours, library.suggest()]
    found = library.acquisition_function.base_acq(*library.predict(points, return_std=True))
    assert found[0] > 0.97 * found[1] > 0


def test_a_violation_earns_no_merit():
    def run(excursion):
        pairs = [(1.0, 0.0), (3.0, excursion)]
        return [{"plant": "ray", "result": r, "excursion_sd": e} for r, e in pairs]

    assert (comparison.merit(run(0.0)), comparison.merit(run(0.1))) == (3.0, 0.5)


@pytest.mark.parametrize(("method", "plant"), [("ilc", "reactor"), ("bo", "diketene")])
@pytest.mark.slow
def test_the_stored_rows_are_those_of_the_tuned_settings(method, plant):
    table = stored_table("related_methods")
    assert not set(table.seed) & {*comparison.TUNING_SEEDS, *comparison.FINAL_SEEDS}
    stored = table.query("method == @method and plant == @plant and seed == 100")
    rows = comparison.run_method(plant, comparison.tuned(method, plant), seed=100, batches=2)
    np.testing.assert_allclose([row["result"] for row in rows], stored.result[:3], rtol=0.02)


def test_an_unknown_table_is_refused_before_any_is_measured():
    with pytest.raises(ValueError, match="related_methods"):
        measure.main(["gallery", "related"])
