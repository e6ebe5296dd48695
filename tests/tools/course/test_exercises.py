"""Every exercise of every chapter, without running the chapters."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from gpmlmpc_lite.teaching import check
from tools.course.assignment import hidden_test
from tools.course.exercises import chapters, exercises

FOUND = {path.stem: exercises(nbformat.read(path, 4)) for path in chapters()}
each_coding_exercise = pytest.mark.parametrize(
    "exercise",
    [
        pytest.param(exercise, id=f"{name}-{exercise.number}")
        for name, found in FOUND.items()
        for exercise in found
        if exercise.kind == "in code"
    ],
)


@pytest.mark.parametrize("chapter", FOUND)
def test_a_chapter_has_each_kind_of_exercise(chapter):
    assert {exercise.kind for exercise in FOUND[chapter]} == {"on paper", "in code", "open-ended"}


@each_coding_exercise
def test_the_solution_passes(exercise, capsys):
    for test in (None, hidden_test(exercise)):
        exercise.attempt(exercise.solution, test)
        assert "passes" in capsys.readouterr().out


@each_coding_exercise
def test_the_blank_fails(exercise):
    with pytest.raises(AssertionError, match="not written yet"):
        exercise.attempt("")


@each_coding_exercise
def test_a_typical_mistake_fails_with_a_hint_of_its_own(exercise):
    hints = []

    def noting_hints(*arguments, **options):
        hints.extend(options.get("mistakes", ()))
        check(*arguments, **options)

    for mistake in exercise.mistakes:
        with pytest.raises(AssertionError, match="not right yet") as error:
            exercise.attempt(mistake, check=noting_hints)
        assert any(hint in str(error.value) for hint in hints)


@pytest.mark.parametrize(
    ("heading", "tags", "words"),
    [
        ("### Exercise 2: A (on paper)", ["solution"], "must start '### Exercise 1"),
        ("### Exercise 1: A (on paper)", [], "tagged 'solution'"),
        ("### Exercise 1: A (on paper)", ["solution", "blank"], r"mark it \(in code\)"),
        ("### Exercise 1: A (in code)", ["blank", "solution"], "tagged 'check'"),
        ("### Exercise 1: A (in code)", ["blank", "solution", "check"], "tagged 'mistake'"),
    ],
)
def test_an_incomplete_exercise_is_refused(heading, tags, words):
    cells = [new_markdown_cell(heading, metadata={"tags": ["exercise"]})]
    cells += [new_code_cell(metadata={"tags": [tag]}) for tag in tags]
    with pytest.raises(ValueError, match=words):
        exercises(new_notebook(cells=cells))
