import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture(params=[("default", True), ("paper", False)], ids=["default", "paper"])
def model(request, heated_tank):
    return heated_tank(*request.param).model


@pytest.fixture
def points(model):
    draws = np.random.default_rng(0).normal(size=(6, len(model.gps.shift)))
    return model.gps.shift + model.gps.scale * draws


def differences(function, points, scale):
    """Central differences by each input, along a new last axis."""
    steps = np.diag(5e-3 * scale)
    slopes = [(function(points + h) - function(points - h)) / (2 * h.sum()) for h in steps]
    return np.stack(slopes, axis=-1)


def assert_close(found, expected):
    assert_allclose(found, expected, rtol=1e-3, atol=3e-4 * np.abs(expected).max())


def test_mean_gradient(model, points):
    gps = model.gps
    expected = differences(lambda Z: gps.at(Z).mean, points, gps.scale)
    assert_close(gps.at(points).mean_gradient(), expected)


def test_variance_gradient(model, points):
    gps = model.gps
    expected = differences(lambda Z: gps.at(Z).variance, points, gps.scale)
    assert_close(gps.at(points).variance_gradient(), expected)


def test_mean_hessian(model, points):
    gps = model.gps
    hessian = differences(lambda Z: gps.at(Z).mean_gradient(), points, gps.scale)
    assert_close(gps.at(points).mean_hessian(), hessian[:, :, : model.nominal.states])


def test_jacobian_of_a_step(model, points):
    expected = differences(lambda Z: model.step(Z)[0], points, model.gps.scale)
    assert_close(model.linearise(points)[1], expected)
