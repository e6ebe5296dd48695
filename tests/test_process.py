import numpy as np
import pytest

import gpmlmpc_lite as gl

GOOD = {"states": ["a", "b"], "inputs": {"u": (0, 1)}, "dt": 1.0, "steps": 5}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": "ab"}, "states must be a list of names; found 'ab'"),
        ({"states": ["a", "u"]}, "found 'u' twice"),
        ({"states": {"a", "b"}}, "states must be a list, as their order counts"),
        ({"rates": 2}, "rates must be a dict by name; found 2"),
        ({"units": ["kg"]}, "units must be a dict by name"),
        ({"states": []}, "at least one measured state"),
        ({"inputs": {"u": (1, 0)}}, r"inputs\['u'\] needs low < high; found \(1, 0\)"),
        ({"inputs": {"u": (0, np.inf)}}, "infinity"),
        ({"dt": 0}, "dt must be above 0"),
        ({"steps": 2.5}, "steps must be a whole number"),
        ({"limits": [gl.Limit("c", upper=1)]}, "one of 'a', 'b', 'u'; found 'c'"),
        ({"limits": [gl.Limit("b", upper=1)], "measured": ["a"]}, "one of 'a', 'u'; found 'b'"),
        ({"rates": {"v": 1}}, "one of 'u'; found 'v'"),
        ({"measured": ["a"], "lab": ["a"]}, "found 'a' twice"),
    ],
)
def test_a_bad_process_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        gl.Process(**GOOD | change)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gl.Limit("a"), "needs lower or upper"),
        (lambda: gl.Limit("a", 2, 1), "found lower=2, upper=1"),
        (lambda: gl.Limit("a", upper=np.nan), "upper of the limit on a must be a finite"),
        (lambda: gl.Limit({"a": 0}, upper=1), "not zero"),
        (lambda: gl.Maximize("a", at="start"), "'always', 'end'; found 'start'"),
        (lambda: gl.Track("a", [1, np.nan]), r"setpoint must be finite; found NaN at index \[1\]"),
        (lambda: gl.Batch(np.ones((3, 2)), np.ones((3, 1))), "one row more"),
        (lambda: gl.Batch(np.ones(3), np.ones((2, 1))), r"y must have shape.*found \(3,\)"),
        (lambda: gl.Batch([[1], [2]], [[1]], lab=[1, 2]), "lab must be a dict by name"),
        (lambda: gl.Batch([[1], [np.nan]], [[1]]), "y must be finite; found NaN"),
        (lambda: gl.Batch([[1], [2]], [[np.inf]], gaps=True), "u must be finite; found infinity"),
    ],
)
def test_bad_limits_goals_and_batches_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_combination_has_weights_and_a_name():
    limit = gl.Limit({"b": 1, "a": -0.5}, upper=1, at="end")
    assert limit.name == "b - 0.5 a at end"
    assert limit.weights(["a", "b", "c"]).tolist() == [-0.5, 1, 0]


def test_a_batch_keeps_its_own_copy():
    y = np.ones((2, 1))
    batch = gl.Batch(y, [[0]])
    y[0] = 5
    assert batch.y[0, 0] == 1


def test_a_masked_value_is_a_gap():
    y = np.ma.masked_equal([[1], [-999]], -999)
    np.testing.assert_array_equal(gl.Batch(y, [[0]], gaps=True).y, [[1], [np.nan]])
