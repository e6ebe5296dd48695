import copy

import numpy as np
import pytest

import gpmlmpc_lite as gl


@pytest.mark.slow
def test_it_learns_the_reactor_from_the_pi_batch():
    histories = [gl.learn(gl.cases.reactor(), batches=4, seed=seed) for seed in range(3)]
    assert np.median([history.metric("product")[-1] for history in histories]) > 0.94 * 29_600
    for history in histories:
        assert history.metric("worst_excursion").max() < 1.5
        assert history.metric("failed_solves").sum() == 0


def test_it_learns_the_bioreactor_from_a_constant_batch():
    assert gl.learn(gl.cases.bioreactor(), 10, seed=0).metric("product")[-1] > 0.165


def test_it_learns_a_plant_that_the_package_does_not_hold(vessel):
    x, _ = vessel().run(vessel().learner(4).controller(), 5)
    assert x[-1, 1] > 5 * vessel().run()[0][-1, 1]
    assert x[:, 2].max() < 65.3


@pytest.mark.parametrize(
    "change",
    [{"scale": (1e-3, 1e3, 1.8), "offset": (0, 0, 273.15), "feed": 3600.0}, {"order": (2, 0, 1)}],
)
def test_units_and_order_do_not_matter(vessel, trained, change):
    other = vessel(**change)
    product = other.run(other.learner(2).controller(), 3)[0][-1, 1]
    assert product == pytest.approx(vessel().run(trained.controller(), 3)[0][-1, 1], rel=0.05)


def test_the_same_seed_gives_the_same_run_and_a_controller_leaves_no_trace(vessel, trained):
    twin = vessel().learner(2)
    runs = [vessel().run(learner.controller())[1].u for learner in (trained, trained, twin)]
    np.testing.assert_array_equal(runs[0], runs[1])
    np.testing.assert_array_equal(runs[0], runs[2])


def test_a_prior_model_predicts_where_no_batch_has_been(vessel):
    plan, start = np.tile([3.5, 45.0], (6, 1)), np.array([0.0, 0.0, 60.0])
    truth = start
    for u in plan:
        truth = vessel.step(truth, u)
    rough = vessel().learner(prior=lambda x, u: vessel.step(x, u * [0.9, 1]))
    errors = [
        np.abs(one.predict(start, plan)[0][-1] - truth) for one in (rough, vessel().learner())
    ]
    assert errors[0][1] < errors[1][1] / 3
    assert vessel().run(rough.controller())[0][-1, 1] > 2 * vessel().run()[0][-1, 1]


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (gl.Batch(np.ones((5, 2)), np.ones((4, 2))), r"batch.y must have 3 columns.*\(5, 2\)"),
        (gl.Batch(np.ones((5, 3)), np.ones((4, 1))), "batch.u must have 2 columns"),
        (gl.Batch(np.ones((5, 3)), np.ones((4, 2)), np.ones((4, 1))), "batch.d must have 0"),
        (gl.Batch(np.ones((5, 3)), np.ones((4, 2)), lab={"C": np.ones(5)}), "batch.lab.*'C'"),
        ((np.ones((5, 3)), np.ones((4, 2))), "must be a Batch; found tuple"),
    ],
)
def test_a_refused_tell_changes_nothing(trained, batch, message):
    learner = copy.copy(trained)
    with pytest.raises(ValueError, match=message):
        learner.tell(learner.batches[0], batch)
    assert learner.batches is trained.batches and learner.model is trained.model


@pytest.mark.parametrize("recipe", ["default", "paper"])
@pytest.mark.parametrize("steps", [1, 3, 30])
def test_short_and_constant_batches_fit(vessel, recipe, steps):
    learner = gl.Learner(vessel().process, vessel.goal, recipe=recipe)
    learner.tell(gl.Batch(np.tile([0, 1, 60], (steps + 1, 1)), np.tile([1, 50], (steps, 1))))
    u = learner.controller()([0, 1, 60])
    assert np.all((u >= [0, 40]) & (u <= [4, 70]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recipe": "best"}, "recipe must be one of 'default', 'paper'; found 'best'"),
        ({"solver": "x"}, "solver must be one of 'sqp', 'ipopt'"),
        ({"trainer": "x"}, "trainer must be one of 'native', 'gpy'"),
        ({"seed": -1}, "seed"),
        ({"prior": 3}, "prior must be a function"),
        ({"goal": gl.Maximize("C")}, "'A', 'B', 'T', 'feed', 'T_c'; found 'C'"),
        ({"goal": gl.Track("T", [60, 61])}, r"setpoint must have shape \(26,\)"),
    ],
)
def test_bad_options_are_named(vessel, options, message):
    with pytest.raises(ValueError, match=message):
        gl.Learner(vessel().process, **{"goal": vessel.goal, **options})


@pytest.mark.parametrize(
    "change",
    [{"confidence": 1}, {"joint_confidence": 0}, {"horizon": 0}, {"slack": "x"}, {"horizen": 3}],
)
def test_bad_recipes_are_named(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        gl.Recipe().replace(**change)


def test_a_controller_needs_data(vessel):
    with pytest.raises(ValueError, match="tell"):
        gl.Learner(vessel().process, vessel.goal).controller()


def test_gaps_and_sparse_lab_values_fit(vessel, trained):
    learner = gl.Learner(vessel(lab=["B"]).process, vessel.goal)
    for batch in trained.batches:
        y, u, samples = batch.y[:, [0, 2]], batch.u.copy(), np.full(26, np.nan)
        y[7, 0], u[12], samples[::5] = np.nan, np.nan, batch.y[::5, 1]
        learner.tell(gl.Batch(y, u, lab={"B": samples}, gaps=True))
    last = trained.batches[-1]
    mean, _ = learner.predict(last.y[0, [0, 2]], last.u)
    assert mean[-1, 1] == pytest.approx(last.y[-1, 1], rel=0.1)
