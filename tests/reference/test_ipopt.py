import pickle
import shutil
from copy import deepcopy

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpmlmpc_lite as gl
from gpmlmpc_lite.control import sqp
from gpmlmpc_lite.control.sqp import SQPSolver
from gpmlmpc_lite.control.trajectory import Trajectory
from gpmlmpc_lite.experiments.bench import casadi_sqp, compiler
from gpmlmpc_lite.experiments.bench.setups import TunedIpopt
from gpmlmpc_lite.reference.ipopt import IpoptSolver
from gpmlmpc_lite.reference.symbolic import Stage
from gpmlmpc_lite.reference.transcription import parameter_values, transcribe
from tests.posed import pose, tank, tank_learner

MORE, HOLD = gl.Maximize("product"), gl.Track("T", 23.0)
WARM = [gl.Limit("T", lower=18, upper=23), gl.Limit({"wall": 1, "T": -0.5}, upper=14)]
OUT_OF_REACH = [gl.Limit("T", upper=19)]
SUPPLY = gl.Limit({"feed": 10, "heat": 1}, upper=28, each_sample=True)
SHUT = gl.Limit("feed", upper=np.where(np.arange(20) == 4, 0.0, 2.0), each_sample=True)

PROBLEMS = {
    "economic": {"goal": MORE, "limits": WARM},
    "tracking": {"goal": HOLD, "limits": WARM},
    "no limits": {"goal": HOLD},
    "memory": {"goal": MORE, "limits": WARM[:1], "instruments": "hidden"},
    "limits on the mean": {"goal": MORE, "limits": WARM, "chance": False},
    "end goal and end limit": {
        "goal": gl.Maximize("product", at="end"),
        "limits": [WARM[0], gl.Limit("T", upper=21.5, at="end")],
        "step": 13,
    },
    "last step": {"goal": MORE, "limits": WARM, "step": 19},
    "rate limits": {"goal": MORE, "limits": WARM, "rates": {"feed": 0.1, "heat": 1.0}},
    "rate limits at first": {"goal": MORE, "limits": WARM, "rates": {"heat": 1.0}, "step": 0},
    "hard": {"goal": MORE, "limits": WARM, "slack": "none"},
    "shared slack in use": {"goal": MORE, "limits": OUT_OF_REACH, "slack": "shared"},
    "step slack in use": {"goal": MORE, "limits": OUT_OF_REACH, "slack": "step"},
    "diagonal": {"goal": HOLD, "limits": WARM, "covariance": "diagonal"},
    "unscaled": {"goal": MORE, "limits": WARM, "scaled": False},
    "dead time": {"goal": HOLD, "limits": WARM, "delays": (1.0, 1.5), "move_penalty": 2},
    "an amount that runs out": {"goal": MORE, "limits": WARM, "knee": 4.0, "floor": 0.0},
    "several goals": {"goal": [HOLD, gl.Track("wall", 21, weight=0.3), MORE], "limits": WARM},
    "a price": {"goal": gl.Maximize({"product": 1, "feed": -1.5}), "limits": WARM},
    "a budget": {"goal": MORE, "limits": [*WARM, gl.Limit("feed", upper=5)]},
    "a changing limit": {"goal": MORE, "limits": [gl.Limit("T", upper=np.linspace(25, 18, 21))]},
    "a lab state": {"goal": MORE, "limits": [gl.Limit("product", upper=4)], "instruments": "lab"},
    "no feedback": {"goal": MORE, "limits": WARM, "feedback": None},
    "early feedback": {"goal": MORE, "limits": WARM, "feedback": 2},
    "a price on variance": {"goal": HOLD, "limits": WARM, "variance_weight": 5, "caution": 2},
    "no learning": {"goal": MORE, "limits": WARM, "adapt": False},
    "a shared supply": {"goal": MORE, "limits": [*WARM, SUPPLY], "rates": {"heat": 3.0}},
    "a shut feed": {"goal": MORE, "limits": [*WARM, SHUT]},
}
both_recipes = pytest.mark.parametrize("recipe", ["default", "paper"])


def assert_same_plan(problem, ours, theirs):
    assert ours.success and theirs.status == "converged"
    assert_allclose(ours.inputs / problem.span, theirs.inputs / problem.span, atol=2e-3)
    assert_allclose(ours.states, theirs.states, atol=1e-2)
    assert_allclose(ours.variance, theirs.variance, rtol=1e-2, atol=1e-6)


def assert_same_functions(problem, situation, window, plan):
    """The symbols give the cost and the tightened limits that NumPy gives, and their slopes."""
    stage = Stage(problem)
    x, p, f, g = transcribe(problem, window, stage, lifted=False).nlp.values()
    both = ca.vertcat(f * problem.magnitude, g)
    symbolic = ca.Function("both", [x, p], [both, ca.jacobian(both, x)])
    point = np.append(plan / problem.span, np.zeros(x.numel() - plan.size))
    values, slopes = symbolic(point, parameter_values(problem, stage, situation, window))

    def ours(change):
        inputs = window.hold @ (plan + change.reshape(plan.shape) * problem.span)
        trajectory = Trajectory(problem, situation, window, inputs)
        return np.append(trajectory.cost, trajectory.tightened)

    differences = [(ours(step) - ours(-step)) / 2e-4 for step in 1e-4 * np.eye(plan.size)]
    assert_allclose(values.full()[:, 0], ours(0 * plan), rtol=1e-6, atol=1e-6)
    assert_allclose(slopes.full().T[: plan.size], differences, rtol=1e-3, atol=1e-3)


@both_recipes
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_symbols_state_the_same_problem(name, recipe):
    problem, (situation, window, _) = pose(recipe=recipe, exploration=1, **PROBLEMS[name])
    plan = np.random.default_rng(0).uniform(*situation.bounds)
    assert_same_functions(problem, situation, window, plan)


@both_recipes
def test_they_do_where_a_state_is_clipped_at_its_floor(recipe):
    limits = [gl.Limit({"product": 1, "T": 0.2}, upper=9)]
    problem, (situation, window, _) = pose(MORE, limits=limits, recipe=recipe, floor=2.5)
    plan = np.array([[0.0, 17.0], [0.0, 19.0], [1.5, 24.0], [1.2, 22.0]])
    moving = Trajectory(problem, situation, window, window.hold @ plan).path.moving[:4, 0]
    assert moving[-1] and not moving.all()
    assert_same_functions(problem, situation, window, plan)


@both_recipes
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_two_solvers_converge_to_the_same_plan(name, recipe, monkeypatch):
    monkeypatch.setattr(sqp, "DAMPING", 0.1)  # The usual damping creeps along flat directions.
    # The move penalty settles inputs that come too late to affect the goal.
    options = {"recipe": recipe, "exploration": 0, "move_penalty": 0.5} | PROBLEMS[name]
    problem, arguments = pose(**options)
    ours, theirs = (kind(problem).solve(*arguments, 200) for kind in (SQPSolver, IpoptSolver))
    assert_same_plan(problem, ours, theirs)
    assert not np.allclose(ours.inputs, arguments[2], rtol=0.02)


@pytest.mark.parametrize("goal", [MORE, HOLD])
def test_with_exploration_an_optimum_of_one_is_an_optimum_of_the_other(goal):
    # There are many local optima then, so two searches from one start may part.
    problem, (situation, window, *guess) = pose(goal, limits=WARM, exploration=1, move_penalty=0)
    theirs = IpoptSolver(problem).solve(situation, window, *guess, 1)
    ours = SQPSolver(problem).solve(situation, window, theirs.inputs, 10)
    assert_same_plan(problem, ours, theirs)


@both_recipes
@pytest.mark.parametrize("kind", [SQPSolver, IpoptSolver])
@pytest.mark.parametrize("limit", [SUPPLY, SHUT])
def test_a_limit_on_one_sample_binds_and_holds(kind, limit, recipe):
    problem, arguments = pose(MORE, limits=[limit], recipe=recipe)
    inputs, (rows, levels) = (
        kind(problem).solve(*arguments, 20).inputs,
        problem.process.input_limits,
    )
    assert (inputs[:4] @ rows.T - levels[3:7]).max() == pytest.approx(0, abs=1e-4)


@both_recipes
@pytest.mark.parametrize("kind", [SQPSolver, IpoptSolver])
def test_hard_limits_that_cannot_be_met_are_reported(kind, recipe):
    problem, arguments = pose(MORE, limits=[gl.Limit("T", upper=5)], slack="none", recipe=recipe)
    solution = kind(problem).solve(*arguments, 20)
    assert (solution.success, solution.status) == (False, "infeasible")


def test_a_variance_of_zero_has_a_finite_derivative():
    problem, (situation, window, *_) = pose(MORE, limits=WARM, recipe="paper")
    stage = Stage(problem)
    programme = transcribe(problem, window, stage, lifted=True)
    x, p, g = (programme.nlp[name] for name in "xpg")
    slopes = ca.Function("slopes", [x, p], [ca.jacobian(g, x)])
    assert slopes(0, parameter_values(problem, stage, situation, window)).is_regular()


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("learned", ["mean", "variance"])
def test_a_prepared_solver_sees_what_the_model_has_since_learned(covariance, learned):
    options = {"covariance": covariance, "exploration": 0, "move_penalty": 0.5}
    problem, arguments = pose(MORE, limits=WARM, **options)
    solver, model = IpoptSolver(problem), problem.model
    prepared, before = solver.prepare(arguments[1]), solver.solve(*arguments, 1)
    if learned == "mean":
        model.gps.weights[:, -1] += 0.3
    else:
        model.weights.covariance[...] *= 30
        model.gps.covariance[...] *= 30
    after = solver.solve(*arguments, 1)
    assert solver.prepare(problem.window(4)) is prepared
    assert np.abs(after.inputs - before.inputs).max() > 0.1
    assert_same_plan(problem, SQPSolver(problem).solve(*arguments, 200), after)


def controller_with(solver, recipe, prior=None):
    known = tank_learner(recipe)
    options = known.recipe.replace(horizon=3, exploration=0.0, trust_region=None)
    learner = gl.Learner(known.process, HOLD, recipe=options, solver=solver, prior=prior)
    learner.tell(*known.batches)
    return learner.controller()


@both_recipes
@pytest.mark.parametrize("solver", ["sqp", "ipopt"])
def test_a_pickled_controller_goes_on_as_the_original_does(solver, recipe):
    controller = controller_with(solver, recipe)
    controller([0.0, 20.0, 20.0], [0.0])
    copy = pickle.loads(pickle.dumps(controller))
    for y in ([0.8, 21.0, 22.0], [1.7, 22.4, 22.5]):
        assert_allclose(copy(y, [0.0]), controller(y, [0.0]), rtol=1e-6)
    assert type(copy.solver) is type(controller.solver) and not copy.failures


def test_one_whose_prior_model_cannot_be_pickled_points_to_so_far_and_can_be_copied():
    controller = controller_with("sqp", "paper", prior=lambda x, u, d: tank(x, u))
    with pytest.raises(pickle.PicklingError, match=r"learner\.controller\(so_far=\.\.\.\)"):
        pickle.dumps(controller)
    copy = deepcopy(controller)
    u = controller([0.0, 20.0, 20.0], [0.0])
    assert copy.last is None
    assert_allclose(copy([0.0, 20.0, 20.0], [0.0]), u)


@both_recipes
def test_a_learner_controls_with_ipopt_in_silence(recipe, capfd):
    controller = controller_with("ipopt", recipe)
    x = np.array([0.0, 20.0, 20.0])
    for _ in range(2):
        x = tank(x, controller(x, [0.0]))
    assert controller.statuses == ["converged"] * 2
    assert controller.last.mean[-1, 1] == pytest.approx(23, abs=0.3)
    assert capfd.readouterr() == ("", "")


@both_recipes
def test_tuned_ipopt_solves_the_same_problem_and_reuses_its_multipliers(recipe):
    problem, arguments = pose(HOLD, limits=WARM, recipe=recipe, move_penalty=0.5, exploration=0)
    tuned = TunedIpopt(problem)
    ours, theirs = SQPSolver(problem).solve(*arguments, 40), tuned.solve(*arguments, 1)
    assert theirs.success
    assert_allclose(theirs.inputs[0] / problem.span, ours.inputs[0] / problem.span, atol=0.02)

    situation, window, _ = arguments
    errors = []
    for solver in (tuned, TunedIpopt(problem)):
        solver.solve(situation, window, theirs.inputs, 1)
        errors.append(solver.prepare(window)[1].stats()["iterations"]["inf_du"][0])
    assert errors[0] < errors[1] / 2  # At the same point, only the multipliers differ.


def assert_same_steps(problem, arguments):
    ours, theirs = (
        kind(problem).solve(*arguments, 4) for kind in (SQPSolver, casadi_sqp.CasadiSqp)
    )
    assert (theirs.status, theirs.success) == (ours.status, True)
    assert_allclose(theirs.inputs / problem.span, ours.inputs / problem.span, atol=1e-4)
    assert_allclose(theirs.states, ours.states, atol=1e-3)
    assert_allclose(theirs.variance, ours.variance, rtol=1e-3, atol=1e-8)
    assert_allclose(theirs.excess, ours.excess, atol=1e-3)
    assert_allclose(theirs.backoff, ours.backoff, atol=1e-3)
    assert not np.allclose(ours.inputs, arguments[2], rtol=0.01)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_sqp_in_casadi_takes_our_steps(monkeypatch, name):
    monkeypatch.setattr(casadi_sqp, "compile_functions", lambda functions: functions)
    monkeypatch.setattr(sqp, "DAMPING", 0.1)  # So that steps overshoot, and the check decides.
    assert_same_steps(*pose(**PROBLEMS[name] | {"covariance": "diagonal"}))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("gcc"), reason="needs a C compiler")
def test_it_takes_them_when_it_is_compiled(monkeypatch):
    monkeypatch.setattr(compiler, "FLAGS", ("-O0",))  # which compiles fastest
    assert_same_steps(*pose(MORE, limits=WARM, recipe="paper"))
