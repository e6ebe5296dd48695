"""The learning loop on a case: run a batch, learn from it, and run the next."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np

from ..checks import Array, as_count, check_choice, settle
from ..control.outcomes import Outcome
from ..learning import Learner
from ..process import Batch
from ..supervision.notices import Notice
from .case import Case, check_case
from .metrics import score
from .run import Run, run_batch

_OUTCOME_COLUMNS = ("radius", "predicted", "achieved", "best")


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
    outcomes : tuple of Outcome
        The learner's judgement of each batch, from measurements alone, as it stood when the
        history was made. It stops at the first run that the learner had not been told in its turn.
    """

    case: Case
    seed: int
    runs: tuple[Run, ...]
    learner: Learner
    outcomes: tuple[Outcome, ...] = field(init=False)

    def __post_init__(self) -> None:
        pairs = zip(self.runs, self.learner.batches, strict=False)
        told = list(takewhile(lambda pair: _same(pair[0].batch, pair[1]), pairs))
        settle(self, outcomes=self.learner.outcomes[: len(told)])

    def table(self) -> list[dict[str, float]]:
        """A row for each batch: its number, ``batch``, the metrics of `score`, and these.

        - ``radius``: of the trust region that the batch was run in.
        - ``predicted``, ``achieved``: its result as the earlier model gave it for the same inputs,
          and as measured. Unlike the metrics, neither comes from true states.
        - ``best``: the number of the best safe batch so far, judged on measurements.
        - ``warnings``: how many the controller gave.

        What does not apply is NaN, such as the radius and the prediction of batch 0.
        """
        rows = []
        for number, run in enumerate(self.runs):
            judged = dict.fromkeys(_OUTCOME_COLUMNS, np.nan)
            if number < len(self.outcomes):
                judged = {name: getattr(self.outcomes[number], name) for name in judged}
            warned = {"warnings": len(run.warnings)}
            rows.append({"batch": number} | score(self.case, run) | judged | warned)
        return rows

    def metric(self, name: str) -> Array:
        """One column of `table`, (batches + 1,)."""
        rows = self.table()
        check_choice("name", name, rows[0])
        return np.array([row[name] for row in rows], dtype=float)


def _same(one: Batch, other: Batch) -> bool:
    return np.array_equal(one.y, other.y, equal_nan=True)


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
    for number, run in enumerate(run_and_tell(case, learner, batches, seed)):
        runs.append(run)
        if on_batch is not None:
            on_batch(number, run)
    return History(case, seed, tuple(runs), learner)


def run_and_tell(case: Case, learner: Learner, batches: int, seed: int) -> Iterator[Run]:
    """The runs of `learn`, each yielded before `learner` is told of it."""
    for number in range(batches + 1):
        policy = learner.controller() if number else case.first_policy()
        run = run_batch(case, policy, seed, number)
        yield run
        with warnings.catch_warnings():  # The history holds the verdicts, and the true scores too.
            warnings.simplefilter("ignore", Notice)
            learner.tell(run.batch)
