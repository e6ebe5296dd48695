"""The data that every contestant is given."""

from dataclasses import dataclass

from ...learning import Learner, Recipe
from ...process import Batch
from ..case import Case
from ..run import run_batch


@dataclass(frozen=True, eq=False)
class Lesson:
    """A short learning run. `held_out` repeats each of its batches under other noise."""

    case: Case
    learner: Learner
    held_out: tuple[Batch, ...]


def lesson(case: Case, recipe: Recipe, batches: int, seed: int) -> Lesson:
    """Learn from the first policy's batch and `batches` more."""
    learner, held_out = Learner(case.process, case.goal, seed, recipe), []
    for number in range(batches + 1):
        policy = learner.controller if number else case.first_policy
        held_out.append(run_batch(case, policy(), seed + 1, number).batch)
        learner.tell(run_batch(case, policy(), seed, number).batch)
    return Lesson(case, learner, tuple(held_out))
