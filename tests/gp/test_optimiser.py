import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

from gpmlmpc_lite.gp.linalg import inverse_root
from gpmlmpc_lite.gp.optimiser import maximise


def test_it_follows_a_curved_valley():
    best = maximise(lambda x: (-rosen(x), -rosen_der(x)), np.zeros(6), 300, 1e-12)
    assert_allclose(best, 1, atol=1e-4)


def test_it_steps_back_from_where_the_objective_is_undefined():
    def objective(x):
        return (-((x[0] - 0.3) ** 2) if x[0] < 0.4 else np.nan), -2 * (x - 0.3)

    assert_allclose(maximise(objective, np.zeros(1), 50, 1e-12), 0.3, atol=1e-6)


def test_a_matrix_made_indefinite_by_rounding_is_still_factorised():
    matrix = np.ones((3, 3)) - 3e-8 * np.eye(3)
    root = np.linalg.inv(inverse_root(matrix, 1e-8))
    assert_allclose(root @ root.T, matrix, atol=2e-7)
