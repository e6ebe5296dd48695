"""The data that every contestant is given."""

from dataclasses import dataclass, replace
from typing import Any

from ...learning import Learner, Recipe
from ...process import Batch, Track
from ...simulation.case import Case
from ...simulation.run import run_batch


@dataclass(frozen=True, eq=False)
class Lesson:
    """A short learning run. `held_out` repeats each of its batches under other noise."""

    case: Case
    learner: Learner
    held_out: tuple[Batch, ...]

    def first_steps(self, steps: int) -> Case:
        """The case for running and scoring just the first `steps` of a batch.

        Set points and limits that change are cut there, and limits due at the end are left out.
        """
        case, process = self.case, self.case.process
        if steps == process.steps:
            return case

        def cut(level: Any) -> Any:
            if not isinstance(level, tuple):
                return level
            return [level[min(k, len(level) - 1)] for k in range(steps + 1)]

        limits = [
            replace(limit, lower=cut(limit.lower), upper=cut(limit.upper))
            for limit in process.limits
            if limit.at == "always"
        ]
        goals = [
            replace(goal, setpoint=cut(goal.setpoint)) if isinstance(goal, Track) else goal
            for goal in case.goals
        ]
        # Only the controller uses dead times, and it keeps the whole process.
        short = replace(process, steps=steps, limits=limits, delays={})
        return replace(case, process=short, goal=goals)


def lesson(case: Case, recipe: Recipe, batches: int, seed: int) -> Lesson:
    """Learn from the first policy's batch and `batches` more."""
    learner, held_out = Learner(case.process, case.goal, seed, recipe), []
    for number in range(batches + 1):
        policy = learner.controller if number else case.first_policy
        held_out.append(run_batch(case, policy(), seed + 1, number).batch)
        learner.tell(run_batch(case, policy(), seed, number).batch)
    return Lesson(case, learner, tuple(held_out))
