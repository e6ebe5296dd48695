from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.experiments.gallery import GALLERY_OPTIMA, OPTIMA, excursion_sd
from gpmlmpc_lite.simulation.baselines import open_loop_optimum
from gpmlmpc_lite.simulation.gallery_cases import GALLERY, INSTRUMENTS
from gpmlmpc_lite.simulation.run import drawn_plant

FIRST_SCORES = {
    "ray": 0.479599,
    "diketene": 0.182128,
    "williams_otto": 2190.055,
    "cott_macchietto": 21.57005,
    "penicillin": 1.176805,
    "ethanol": 11484.86,
    "park_ramirez": 18.74635,
    "chylla_haase": 0.3723033,
    "crystalliser": 5.912198e9,
    "freeze_drying": 29.65419,
}
# Chylla-Haase's figure was found with a feed that takes a few seconds to start and to stop.
FIRST_TOLERANCES = dict.fromkeys(GALLERY, 2e-6) | {"chylla_haase": 2e-4}
# Each with a relative tolerance: for its rounding, or for the finer grid that it was found on.
# They are quoted at second hand, and those of Williams-Otto and penicillin are unchecked.
PUBLISHED = {
    "ray": (0.610775, 5e-4),
    "diketene": (0.43, 0.005 / 0.43),
    "williams_otto": (4768, 0.5 / 4768),
    "penicillin": (1.68, 0.005 / 1.68),
    "ethanol": (20839, 2e-3),
    "park_ramirez": (32.72, 5e-3),
}
# Ethanol's substrate runs out within the last sample, which one collocation element resolves
# poorly. With eight elements a sample the plan makes 20,841.5, in three times as long.
TOLERANCES = dict.fromkeys(GALLERY, 2e-5) | {"ethanol": 2e-3}


def result(case, run):
    return gl.score(case, run)["rmse" if isinstance(case.goal, gl.Track) else "product"]


@pytest.mark.parametrize("name", GALLERY)
def test_first_batch_has_its_recorded_score_and_safety(name):
    case = getattr(gl.cases, name)()
    assert gl.cases.find(name).name == case.name == name and name in gl.cases.__all__
    assert (excursion_sd(case, gl.run_batch(case)) == 0) == (name != "chylla_haase")
    quiet = replace(case, plant=replace(case.plant, noise=0.0))
    assert result(case, gl.run_batch(quiet)) == pytest.approx(
        FIRST_SCORES[name], rel=FIRST_TOLERANCES[name]
    )


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.slow
def test_optimum_matches_the_recorded_and_the_published_one(name):
    case = GALLERY[name]()
    best = open_loop_optimum(case)
    assert best.failures == 0 and excursion_sd(case, best) < 0.1
    assert result(case, best) == pytest.approx(OPTIMA[name], rel=TOLERANCES[name])
    if name in PUBLISHED:
        published, tolerance = PUBLISHED[name]
        assert result(case, best) == pytest.approx(published, rel=tolerance)


@pytest.mark.parametrize("name", GALLERY)
def test_substeps_agree_with_an_adaptive_integrator(name):
    case = GALLERY[name]()
    inputs = gl.run_batch(case).batch.u
    error = case.plant.simulate(inputs) - replace(case.plant, substeps=None).simulate(inputs)
    assert (np.abs(error) < 0.01 * np.array(case.plant.noise)).all()


def shooting_optimum(case, guess):
    """The best batch by multiple shooting, which knows the disturbances to come."""
    case = replace(case, plant=replace(case.plant, noise=0.0))
    plant, process, (low, high) = case.plant, case.process, case.process.bounds
    start = gl.run_batch(case, gl.Schedule(guess))
    d = np.empty((process.steps, 0)) if start.batch.d is None else start.batch.d
    rhs, h, size = plant.symbolic(len(low)), plant.dt / plant.substeps, np.abs(start.x).max(axis=0)
    scaled, *drives = rhs.sx_in()
    x = scaled * size
    for _ in range(plant.substeps):
        slopes = [rhs(x, *drives)]
        for share in (0.5, 0.5, 1):
            slopes.append(rhs(x + share * h * slopes[-1], *drives))
        x = x + h * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
    step = ca.Function("step", [scaled, *drives], [x / size]).map(process.steps)

    problem = ca.Opti()
    X, U = problem.variable(len(size), process.steps), problem.variable(len(low), process.steps)
    problem.subject_to(step(ca.horzcat(plant.start / size, X[:, :-1]), U, d.T) == X)
    for row in range(len(low)):
        problem.subject_to(problem.bounded(low[row], U[row, :], high[row]))

    def course(quantity):
        row = process.states.index(quantity.state)
        return X[row, -1] if quantity.at == "end" else X[row, :], size[row]

    if isinstance(case.goal, gl.Track):  # Its limits are far from the set point.
        values, scale = course(case.goal)
        problem.minimize(ca.sumsqr(values * scale - case.goal.setpoint))
    else:
        problem.minimize(-course(case.goal)[0])
        for limit in process.limits:
            values, scale = course(limit)
            problem.subject_to(values <= limit.upper / scale)
    problem.set_initial(X, (start.x[1:] / size).T)
    problem.set_initial(U, start.batch.u.T)
    problem.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-10})
    inputs = np.reshape(problem.solve().value(U), U.shape).T
    return gl.run_batch(case, gl.Schedule(inputs))


# `open_loop_optimum` will not do for these. It does not know of a feed to come, it ends in the
# crystalliser's poorer optimum, and its one element a sample is coarse for the vial.
@pytest.mark.parametrize(
    ("name", "guess"),
    [("chylla_haase", [70.0]), ("crystalliser", [10.0]), ("freeze_drying", [20.0, 0.15])],
)
def test_optimum_by_shooting_matches_the_recorded_one(name, guess):
    case = GALLERY[name]()
    best = shooting_optimum(case, guess)
    assert excursion_sd(case, best) < 0.01
    assert result(case, best) == pytest.approx(GALLERY_OPTIMA[name], rel=2e-6, abs=1e-5)


def test_every_plant_has_an_optimum_and_released_notebooks_loop_over_their_seven():
    assert list(GALLERY_OPTIMA) == list(GALLERY)
    assert list(OPTIMA) == list(GALLERY)[:7]


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_real_instruments_show_a_part_of_the_same_first_batch(name):
    full, real = GALLERY[name](), GALLERY[name](instruments="real")
    (online, lab), states = INSTRUMENTS[name], full.process.states
    everything, run = gl.run_batch(full), gl.run_batch(real)
    assert full.process.online == states and set(real.process.known) == {*online, *lab}
    np.testing.assert_array_equal(run.x, everything.x)
    np.testing.assert_array_equal(run.batch.y, everything.batch.y[:, [*map(states.index, online)]])
    end_only = gl.run_batch(GALLERY[name](instruments="real", lab_samples=1)).batch
    assert tuple(run.batch.lab) == tuple(end_only.lab) == lab
    for state in lab:
        for batch, taken in ((run.batch, [0, -1]), (end_only, [-1])):
            expected = np.full(len(run.x), np.nan)
            expected[taken] = everything.batch.y[taken, states.index(state)]
            np.testing.assert_array_equal(batch.lab[state], expected)


@pytest.mark.parametrize("name", GALLERY)
def test_variation_draws_one_constant_that_matters_for_each_batch(name):
    steady, varying = GALLERY[name](), GALLERY[name](variation=0.03)
    (constant,) = varying.plant.variation
    drawn = [drawn_plant(varying, 0, batch).parameters[constant] for batch in range(40)]
    changes = np.array(drawn) / steady.plant.parameters[constant] - 1
    assert -0.03 <= changes.min() < -0.02 and 0.02 < changes.max() <= 0.03
    ratio = result(varying, gl.run_batch(varying)) / result(steady, gl.run_batch(steady))
    assert 0 < abs(ratio - 1) < 0.1


def test_chylla_haase_has_a_measured_feed_and_a_wall_that_fouls():
    case = gl.cases.chylla_haase()
    case = replace(case, plant=replace(case.plant, noise=0.0))
    clean, fouled = gl.run_batch(case), gl.run_batch(case, batch=4)
    np.testing.assert_array_equal(clean.batch.d[:, 0], [0] * 4 + [7.56e-3] * 70 + [0] * 6)
    assert clean.x[-1, :2].sum() == pytest.approx(11.227 + 7.56e-3 * 4200)
    assert clean.plant.parameters["fouling"] == 0
    assert fouled.plant.parameters["fouling"] == pytest.approx(4 * 0.0704)
    assert result(case, fouled) > result(case, clean)


def test_a_parameter_drifts_with_the_batchs_number_and_varies_about_that():
    plant = gl.Plant(
        lambda x, u, p: [p["a"] * u[0]], [0.0], 1.0, parameters={"a": 1.0}, drift={"a": 0.5}
    )
    process = gl.Process(["x"], {"u": (0, 1)}, 1.0, 1)
    case = gl.Case("ramp", plant, process, gl.Maximize("x"), lambda: gl.Schedule([1]))
    assert [gl.run_batch(case, batch=b).x[1, 0] for b in (2, 0, 1)] == pytest.approx([2, 1, 1.5])
    assert plant.after(2).after(2).parameters == {"a": 2.0}
    varying = replace(case, plant=replace(plant, variation={"a": 0.1}))
    assert 0 < abs(gl.run_batch(varying, batch=18).x[1, 0] - 10) < 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gl.cases.ray(instruments="real"), "diketene, .* only; found 'ray'"),
        (lambda: gl.cases.diketene(instruments="some"), "'all', 'real'"),
        (lambda: gl.cases.ray(variation=-0.1), "variation"),
        (lambda: gl.cases.ray(variation=3), "variation must be a share below 1"),
        (lambda: gl.cases.diketene(lab_samples=0), "lab_samples"),
        (lambda: replace(gl.cases.diketene(), lab_samples=0), "lab_samples"),
        (lambda: gl.cases.find("tclab", variation=0.1), "'tclab' takes no variation"),
        (lambda: replace(gl.cases.ray().plant, drift={"k_9": 1.0}), "a name in drift"),
        (lambda: replace(gl.cases.ray().plant, drift={"k_1": np.nan}), "drift"),
    ],
)
def test_bad_options_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
