"""Rewrite a chapter as an nbgrader source notebook, from which nbgrader makes the student's."""

import ast
import re
import textwrap
from collections.abc import Callable, Collection
from copy import deepcopy
from typing import Any

import numpy as np
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from ..book.claims import without_claims
from .exercises import Exercise, exercises
from .grading_cells import for_nbgrader, region

POINTS = {"on paper": 2, "in code": 2, "open-ended": 3}


def assignment(chapter: NotebookNode, links: dict[str, str]) -> NotebookNode:
    """The chapter with answer and test cells, and no claims. `links` says where pages now are."""
    notebook = without_claims(chapter)
    found = exercises(notebook)
    parts = {id(cell) for exercise in found for cell in exercise.cells}
    answers = {id(exercise.statement): _answer_cells(exercise) for exercise in found}
    notebook.cells = [
        new
        for cell in notebook.cells
        if id(cell) not in parts
        for new in (cell, *answers.get(id(cell), ()))
    ]
    for cell in notebook.cells:
        cell.source = relink(cell.source, links)
    return notebook


def relink(text: str, links: dict[str, str]) -> str:
    """Point links at the course's copy of a page. Without a copy, only their words stay."""

    def replace(link: re.Match[str]) -> str:
        words, page, anchor = link.groups("")
        return f"[{words}]({links[page]}{anchor})" if page in links else words

    return re.sub(r"\[([^\[\]]+)\]\(([\w./]+\.(?:md|ipynb))(#[^)]*)?\)", replace, text)


def hidden_test(exercise: Exercise) -> str:
    """The check again on other numbers, so that returning the visible ones earns nothing."""
    tree = ast.parse("\n".join(exercise.sources("check")))
    calls = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "check"
    ]
    for index, call in enumerate(calls):
        function, *arguments = call.args
        call.args = [function, ast.Starred(ast.Call(ast.Name("varied"), arguments, []))]
        call.keywords = [word for word in call.keywords if word.arg in ("parts", "rtol")]
        call.keywords.append(ast.keyword("expected", ast.Constant(index)))  # filled in below

    def code() -> str:
        return f"from gpmlmpc_lite.teaching.feedback import varied\n{ast.unparse(tree)}"

    results = {}

    def record(
        function: Callable, *arguments: Any, expected: int, parts: Collection = (), **_: Any
    ) -> None:
        result = function(*deepcopy(arguments))
        results[expected] = [_numbers(part) for part in result] if parts else _numbers(result)

    exercise.attempt(exercise.solution, code(), record)
    for index, call in enumerate(calls):
        call.keywords[-1].value = ast.parse(repr(results[index]), mode="eval").body
    return code()


def _numbers(value: Any) -> Any:
    return np.asarray(value, dtype=float).tolist()


def _answer_cells(exercise: Exercise) -> list[NotebookNode]:
    name, points = f"exercise-{exercise.number}", POINTS[exercise.kind]
    prose = "\n\n".join(exercise.sources("solution", "markdown"))
    code = "\n\n".join(exercise.sources("solution"))
    if exercise.kind != "in code":
        written = new_markdown_cell(prose or "The code below gives the answer.")
        working = new_code_cell(region("SOLUTION", code))
        return [
            for_nbgrader(written, name, True, points),
            for_nbgrader(working, f"{name}-code", True),
        ]
    notes = textwrap.indent(prose, "# ", lambda line: True)
    answer = [*exercise.sources("blank"), region("SOLUTION", f"{code}\n\n{notes}")]
    test = [*exercise.sources("check"), region("HIDDEN TESTS", hidden_test(exercise))]
    return [
        for_nbgrader(new_code_cell("\n".join(answer)), name, True),
        for_nbgrader(new_code_cell("\n".join(test)), f"{name}-check", False, points),
    ]
