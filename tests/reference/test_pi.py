import numpy as np
import pytest

import gpmlmpc_lite as gl


def make(setpoint=1.0, rates=None, **changes):
    process = gl.Process(["a", "b"], {"u": (0, 10), "v": (0, 5)}, 2.0, 3, rates=rates or {})
    arguments = {"moves": "u", "kp": 2.0, "ki": 0.5, "nominal": {"u": 4, "v": 3}} | changes
    return gl.PI(process, gl.Track("b", setpoint), **arguments)


def test_follows_the_law_and_a_changing_set_point():
    pi = make([1, 2, 0, 0])
    assert [pi([9, 0.5]).tolist() for _ in range(2)] == [[5.5, 3], [9, 3]]


def test_does_not_integrate_while_saturated_or_blind():
    pi = make()
    assert [pi([0, y])[0] for y in (-50, np.nan, 1)] == [10, 10, 4]


def test_keeps_a_rate_limit_and_ignores_gaps_in_other_states():
    pi = make(rates={"u": 1})
    assert [pi([np.nan, y])[0] for y in (1, -50, -50)] == [4, 5, 6]


def test_every_input_needs_a_nominal_value():
    with pytest.raises(ValueError, match=r"nominal.*\['u', 'v'\]"):
        make(nominal={"u": 4})
