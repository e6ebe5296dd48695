from dataclasses import replace

import numpy as np
import pytest

from gpmlmpc_lite.control.qp import QuadraticProgramme


def programme(prices):
    """Minimise ½|δ|² − 2δ₀ − 2δ₁ with δ₁ ≤ 0.5, and with δ₀ ≤ 1 at the given price."""
    return QuadraticProgramme(
        hessian=np.eye(2),
        gradient=np.full(2, -2.0),
        low=np.full(2, -np.inf),
        high=np.full(2, np.inf),
        firm=np.array([[0.0, 1.0, -0.5]]),
        rows=np.array([[1.0, 0.0, -1.0]]),
        slack_of=np.array([0]),
        prices=None if prices is None else np.array(prices),
    )


@pytest.mark.parametrize("prices, first", [(None, 1.0), ([5.0], 1.0), ([0.25], 1.75)])
def test_a_soft_row_gives_way_only_if_that_is_worth_its_price(prices, first):
    np.testing.assert_allclose(programme(prices).solve(), [first, 0.5], atol=0.005)


@pytest.mark.parametrize("prices", [None, [5.0]])
@pytest.mark.parametrize("part", ["hessian", "gradient", "low", "high", "firm", "rows"])
def test_nan_is_never_a_success(part, prices):
    sound = programme(prices)
    spoiled = getattr(sound, part).copy()
    spoiled.flat[0] = np.nan
    assert replace(sound, **{part: spoiled}).solve() == "not finite"


@pytest.mark.parametrize("factor", [1e8, 1e12, 1e16])
@pytest.mark.parametrize("price, first", [(None, 1.0), (5.0, 1.0), (0.25, 1.75)])
def test_the_rows_hold_however_large_the_cost(factor, price, first):
    small = programme(None if price is None else [factor * price])
    large = replace(small, hessian=factor * small.hessian, gradient=factor * small.gradient)
    np.testing.assert_allclose(large.solve(), [first, 0.5], atol=0.005)
