"""Read a chapter's exercises from its cell tags.

``exercise`` opens one, and ``solution`` marks each cell of its answer. A coding exercise also has
a ``blank``, a ``check`` and a ``mistake``: a solution cell that quotes a wrong answer. A claim
about a solution is no part of the exercise.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from nbformat import NotebookNode

import gpmlmpc_lite as gl
from gpmlmpc_lite.teaching import check

from ..book import BOOK
from ..book.cells import tags
from ..book.claims import is_claim

_HEADING = re.compile(r"### Exercise (\d+): .+ \((on paper|in code|open-ended)\)")
_PARTS = {"blank", "solution", "check"}


def chapters(book: Path = BOOK) -> list[Path]:
    """The numbered notebooks, in order."""
    return sorted(book.glob("[0-9][0-9]_*.ipynb"))


@dataclass
class Exercise:
    """The cell that states an exercise, and the tagged cells that follow it."""

    statement: NotebookNode
    number: int
    kind: str
    cells: list[NotebookNode] = field(default_factory=list)

    def sources(self, tag: str, cell_type: str = "code") -> list[str]:
        """The text of its cells with this tag and type."""
        return [c.source for c in self.cells if tag in tags(c) and c.cell_type == cell_type]

    @property
    def solution(self) -> str:
        """The function that answers a coding exercise."""
        return self.sources("solution")[0]

    @property
    def mistakes(self) -> list[str]:
        """The code of each typical wrong answer."""
        text = "\n".join(self.sources("mistake", "markdown"))
        return re.findall(r"```python\n(.*?)```", text, re.DOTALL)

    def attempt(self, answer: str, test: str | None = None, check: Callable = check) -> None:
        """Run the blank, `answer`, and `test` or else the check, without the chapter."""
        namespace: dict[str, Any] = {"np": np, "gl": gl, "check": check}
        for code in [*self.sources("blank"), answer, *([test] if test else self.sources("check"))]:
            exec(code, namespace)


def exercises(notebook: NotebookNode) -> list[Exercise]:
    """The exercises of a chapter. One with a part missing is refused."""
    found: list[Exercise] = []
    for cell in notebook.cells:
        first_line = cell.source.strip().partition("\n")[0]
        if "exercise" in tags(cell):
            if not (heading := _HEADING.fullmatch(first_line)) or int(heading[1]) != len(found) + 1:
                raise ValueError(
                    f"an exercise must start '### Exercise {len(found) + 1}: Title (on paper)', "
                    f"'(in code)' or '(open-ended)'; found {first_line!r}"
                )
            found.append(Exercise(cell, int(heading[1]), heading[2]))
        elif tags(cell) & _PARTS and not is_claim(cell):
            if not found:
                raise ValueError(f"this cell must follow an exercise; found {first_line!r} first")
            found[-1].cells.append(cell)
    for exercise in found:
        needed = {"solution": any("solution" in tags(cell) for cell in exercise.cells)}
        if exercise.kind == "in code":
            needed = {tag: bool(exercise.sources(tag)) for tag in sorted(_PARTS)}
            needed["mistake"] = bool(exercise.mistakes)
        elif exercise.sources("blank") or exercise.sources("check"):
            raise ValueError(f"exercise {exercise.number} has a blank or check: mark it (in code)")
        if missing := [tag for tag, present in needed.items() if not present]:
            raise ValueError(f"exercise {exercise.number} needs a cell tagged {missing[0]!r}")
    return found
