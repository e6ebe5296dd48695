"""The learning loop on a case: run a batch, learn from it, and run the next."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array, as_count, check_choice
from ..learning import Learner
from .case import Case, check_case
from .metrics import score
from .run import Run, run_batch


@dataclass(frozen=True, eq=False)
class History:
    """The batches of one learning run.

    Attributes
    ----------
    case : Case
    seed : int
    runs : tuple of Run
        ``runs[0]`` is the first policy's batch; ``runs[b]`` was run knowing those before it.
    learner : Learner
        It has been told every batch, the last one too.
    """

    case: Case
    seed: int
    runs: tuple[Run, ...]
    learner: Learner

    def table(self) -> list[dict[str, float]]:
        """A row for each batch: its number, ``batch``, and the metrics of `score`."""
        return [{"batch": b} | score(self.case, run) for b, run in enumerate(self.runs)]

    def metric(self, name: str) -> Array:
        """One column of `table`, (batches + 1,)."""
        rows = self.table()
        check_choice("name", name, rows[0])
        return np.array([row[name] for row in rows], dtype=float)


def learn(
    case: Case,
    batches: int = 10,
    seed: int = 0,
    on_batch: Callable[[int, Run], object] | None = None,
    **options: Any,
) -> History:
    """Run the case's first policy for one batch, then `batches` more under a learning controller.

    Parameters
    ----------
    case : Case
    batches : int
    seed : int
        Fixes the plant's noise and the learner's draws: the same seed gives the same run.
    on_batch : callable, optional
        Called as ``on_batch(number, run)`` when each batch ends, from number 0.
    **options
        Passed to `Learner`: ``recipe``, ``solver``, ``trainer``, ``prior``.
    """
    check_case(case)
    batches = as_count("batches", batches, at_least=0)
    learner = Learner(case.process, case.goal, seed, **options)
    runs = []
    for number in range(batches + 1):
        policy = learner.controller() if number else case.first_policy()
        runs.append(run_batch(case, policy, seed, number))
        if on_batch is not None:
            on_batch(number, runs[-1])
        learner.tell(runs[-1].batch)
    return History(case, seed, tuple(runs), learner)
