import numpy as np
import pytest

from gpmlmpc_lite.teaching import check
from gpmlmpc_lite.teaching.feedback import varied

RIGHT = np.array([[1.25, 2.5], [3.75, 7.125]])


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (None, "returned nothing"),
        ("text", "but is a str"),
        (RIGHT.ravel(), r"shape \(2, 2\), but has shape \(4,\)"),
        (RIGHT * np.nan, "NaN"),
        (-RIGHT, "wrong sign"),
        (RIGHT.T, "transposed"),
        (RIGHT**2, "square root"),
        (np.sqrt(RIGHT), "square root"),
        (np.triu(RIGHT), "1 of its 4 entries"),
        (RIGHT + 0.3, "missing or extra term"),
        (RIGHT / 2, "same factor"),
        (np.exp(RIGHT), "too high"),
        (0 * RIGHT, "too low"),
        (RIGHT[::-1], "wrong values"),
    ],
)
def test_a_fault_is_named_and_the_answer_is_not(result, words):
    with pytest.raises(AssertionError, match=words) as error:
        check(lambda: result, expected=RIGHT)
    assert not any(str(value) in str(error.value) for value in RIGHT.flat)


def test_a_right_answer_passes_within_rounding(capsys):
    check(lambda x: [x / 3, 1e-17], 1.0, expected=[0.333333, 0.0])
    assert "passes" in capsys.readouterr().out


def test_small_numbers_are_not_all_alike():
    with pytest.raises(AssertionError):
        check(lambda: 2e-12, expected=1e-12)


def test_a_known_mistake_gets_its_own_hint_only():
    with pytest.raises(AssertionError, match=r"yet\. Noise\?$"):
        check(lambda: 1.0, expected=1.5, mistakes={"Noise?": 1.0, "Units?": 90.0})


def test_several_results_are_judged_by_name():
    wanted = {"expected": (1.0, [2.0, 3.0]), "parts": ("mean", "variance")}
    with pytest.raises(AssertionError, match=r"yet\. The variance has the wrong sign"):
        check(lambda: (1.0, [-2.0, -3.0]), **wanted)
    with pytest.raises(AssertionError, match="2 things: mean, variance"):
        check(lambda: 1.0, **wanted)


def test_an_answer_cannot_spoil_the_test_case():
    x = np.ones(2)
    check(lambda x: np.add(x, 1, out=x), x, expected=[2, 2])
    assert x.tolist() == [1, 1]


def test_the_second_case_changes_floats_only():
    count, name, number, (array,) = varied(3, "a", 2.0, [np.ones(2)])
    assert (count, name) == (3, "a")
    np.testing.assert_allclose([number, *array], [1.94, 0.97, 0.97])
