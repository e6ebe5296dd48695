"""The cells that set a chapter's graded problem, at the end of its notebook."""

import ast
import inspect
from types import ModuleType

import numpy as np
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from .grading_cells import for_nbgrader, region
from .problems import problem_of
from .problems.marking import DATA_CELL, HAND_IN_CELL

_INSTRUCTIONS = """\
This problem is worth {total} marks ({marks}), and its data are yours alone. Type your student ID
between the quotes in the next cell, exactly as your lecturer has it. Run that cell, and the one
after it to draw your data.
Then write `solve_problem`, which returns a dict of your results under the names given above. The
last cell checks that they have the right form, but does not say whether they are right. A result
earns its marks if no entry is out by more than {tolerance:.1%} of the largest, so do not round."""


def problem_cells(chapter: str) -> list[NotebookNode]:
    """The statement, the student's ID, their data, the answer, and the cell that hands it in."""
    problem = problem_of(chapter)
    title, _, statement = (problem.__doc__ or "").partition("\n")
    total = sum(problem.MARKS.values())
    marks = ", ".join(f"{worth} for `{name}`" for name, worth in problem.MARKS.items())
    instructions = _INSTRUCTIONS.format(total=total, marks=marks, tolerance=problem.TOLERANCE)
    example = problem.solve_problem(problem.make_data(np.random.default_rng(0)))
    shapes = {name: np.shape(example[name]) for name in problem.MARKS}

    text = f"## Graded problem: {title}\n{statement}\n{instructions}"
    # nbgrader empties an answer cell that has no solution marked in it.
    student = 'STUDENT = ""\n' + region("SOLUTION", 'STUDENT = "instructor"')
    data = (
        "from gpmlmpc_lite.teaching.graded import student_rng\n"
        f"{_standalone(problem, 'make_data')}\n\n"
        f'problem_data = make_data(student_rng(STUDENT, "{chapter}"))'
    )
    results = ", ".join(f'"{name}": ...' for name in shapes)
    answer = (
        f"def solve_problem(data):\n    # return {{{results}}}\n    raise NotImplementedError\n"
        + region("SOLUTION", _standalone(problem, "solve_problem"))
    )
    hand_in = (
        "from gpmlmpc_lite.teaching.graded import hand_in\n\n"
        f"hand_in(solve_problem, problem_data, {shapes})"
    )
    return [
        for_nbgrader(new_markdown_cell(text), "problem-statement", answer=False),
        for_nbgrader(new_code_cell(student), "problem-student", answer=True),
        for_nbgrader(new_code_cell(data), DATA_CELL, answer=False),
        for_nbgrader(new_code_cell(answer), "problem", answer=True),
        for_nbgrader(new_code_cell(hand_in), HAND_IN_CELL, answer=False, points=total),
    ]


def _standalone(module: ModuleType, function: str) -> str:
    """The function's source, under those of its module's imports that it uses."""
    source = inspect.getsource(getattr(module, function))
    used = {node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
    imports = [
        ast.unparse(node)
        for node in ast.parse(inspect.getsource(module)).body
        if isinstance(node, ast.Import | ast.ImportFrom)
        and used & {alias.asname or alias.name for alias in node.names}
    ]
    return "\n".join(imports) + f"\n\n\n{source}"
