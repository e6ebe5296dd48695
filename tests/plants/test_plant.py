import math

import numpy as np
import pytest

import gpmlmpc_lite as gl


def lag(x, u, p):
    return [(u[0] + p["load"] - x[0]) / p["tau"]]


def make(**changes):
    arguments = {"rhs": lag, "x0": [0.0], "dt": 1.0, "parameters": {"tau": 2.0, "load": 0.0}}
    return gl.Plant(**arguments | changes)


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("tau", [1e-7, 2.0])
def test_step_is_exact_whatever_the_stiffness_or_units(tau, size):
    plant = make(parameters={"tau": tau, "load": 0.0})
    assert plant.step([0.0], [size])[0] / size == pytest.approx(1 - math.exp(-1 / tau), rel=1e-6)


def test_time_unit_and_disturbances_reach_every_integrator():
    options = {"dt": 60.0, "time_unit": 60.0, "disturbances": {"load": lambda rng, n: [0] * n}}
    for plant in (make(**options), make(substeps=20, **options)):
        assert plant.step([0], [1], [2])[0] == pytest.approx(3 * (1 - math.exp(-0.5)))
        assert float(plant.symbolic(1)(0, 1, 2)) == pytest.approx(1.5 / 60)


def test_a_right_hand_side_that_writes_to_its_arguments_does_no_harm():
    def clumsy(x, u):
        x *= -1
        return x

    assert gl.Plant(clumsy, [1.0], 1.0).step([1.0], [0.0])[0] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize(
    "rhs",
    [
        lambda x, u: [math.exp(-x[0])],
        lambda x, u: [max(x[0], 0.0)],
        lambda x, u: [1.0 if x[0] > 0 else u[0]],
    ],
)
def test_untraceable_equations_simulate_but_refuse_to_be_symbolic(rhs):
    plant = gl.Plant(rhs, [1.0], 0.1)
    assert plant.step([1.0], [0.0])[0] > 1
    with pytest.raises(ValueError, match="traceable"):
        plant.symbolic(1)


def test_a_new_plant_sees_a_constant_that_was_changed():
    def rhs(x, u):
        return [-rate * x[0]]

    for value in (1.0, 2.0):
        rate, plant = value, gl.Plant(rhs, [1.0], 1.0, substeps=50)
        assert plant.step([1.0], [0.0])[0] == pytest.approx(math.exp(-rate))
        assert float(plant.symbolic(1)(1, 0, [])) == -rate


def test_array_expressions_are_traced():
    matrix = np.array([[0.0, 1.0], [-2.0, -3.0]])
    plant = gl.Plant(lambda x, u: matrix @ x + np.exp(x) * u[0], [0.0, 0.0], 1.0)
    slope = plant.symbolic(1)([1, 0], 1, []).full().ravel()
    np.testing.assert_allclose(slope, [math.e, -1])


def test_a_solution_that_escapes_is_refused():
    with np.errstate(all="ignore"), pytest.raises(ValueError, match="finite solution"):
        gl.Plant(lambda x, u: x**2, [1.0], 5.0).step([1.0], [0.0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rhs": 3}, "rhs"),
        ({"x0": [np.nan]}, "x0.*NaN"),
        ({"dt": 0}, "dt"),
        ({"noise": [1, 2]}, r"noise.*\(1,\)"),
        ({"process_noise": -1}, "process_noise"),
        ({"variation": {"tao": 0.1}}, "'tau', 'load'"),
        ({"disturbances": {"load": 3}}, "function"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        make(**changes)
