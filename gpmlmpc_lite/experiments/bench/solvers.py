"""The time of a controller step, and the quality of the batch that it leads to."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from ...control.controller import Controller
from ...control.planner import Solver
from ...control.problem import Solution
from ...control.sqp import SQPSolver
from ...process import Batch
from ...simulation.case import Case
from ...simulation.metrics import score
from ...simulation.run import Run, drawn_plant, run_batch
from .data import Lesson
from .setups import SETUPS, SLOWEST, TUNED, ready_rival
from .timing import Row, Tick, TimedPolicy, spread, timed, timed_with_children

OURS = "ours"


def compare_solvers(lesson: Lesson, steps: int, slow_steps: int, tick: Tick) -> list[Row]:
    """Run the first `steps` of the next batch under each solver, with the same model and noise.

    IPOPT's defaults get only `slow_steps`, beside a run of ours of that length. With the carried
    variance the tuned IPOPT is as slow, and gets them too unless they are 0. ``solver_ms`` is the
    median time in the solver alone, and ``setup_s`` the time to build and compile it.
    """
    if slow_steps >= steps:
        return _closed_loops(lesson, list(SETUPS), steps, tick)
    carried = lesson.learner.recipe.covariance == "full"
    slow = [SLOWEST, TUNED] if carried and slow_steps else [SLOWEST]
    rows = _closed_loops(lesson, slow, slow_steps, tick) if slow_steps else []
    return rows + _closed_loops(lesson, [name for name in SETUPS if name not in slow], steps, tick)


class _Recorder:
    """Stands in for a solver, and keeps each answer and the time that it took."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.solutions: list[Solution] = []
        self.seconds: list[float] = []

    def solve(self, *arguments: Any) -> Solution:
        solution, seconds = timed(self._solver.solve, *arguments)
        self.solutions.append(solution)
        self.seconds.append(seconds)
        return solution


def _closed_loops(lesson: Lesson, rivals: Sequence[str], steps: int, tick: Tick) -> list[Row]:
    case, policies, solvers, setups = lesson.first_steps(steps), {}, {}, {}
    for name in (OURS, *rivals):
        controller, setups[name] = timed_with_children(_ready_controller, lesson, name, steps)
        if controller is not None:
            controller.solver = solvers[name] = _Recorder(controller.solver)
            policies[name] = TimedPolicy(controller, tick)
    runs = _in_turns(case, list(policies.values()), lesson.learner.seed)
    return [
        {"solver": name, "steps": steps, **spread(policy.seconds)}
        | {"ratio": float(np.median(policy.seconds) / np.median(policies[OURS].seconds))}
        | {"solver_ms": spread(solvers[name].seconds)["median_ms"], "setup_s": setups[name]}
        | score(case, run)
        for (name, policy), run in zip(policies.items(), runs, strict=True)
    ]


def _ready_controller(lesson: Lesson, name: str, steps: int) -> Controller | None:
    """A controller with nothing left to build, so that its steps hold no set-up."""
    controller = lesson.learner.controller()
    if name != OURS:
        if (solver := ready_rival(name, controller.problem, steps)) is None:
            return None
        controller.solver = solver
    return controller


def _in_turns(case: Case, policies: Sequence[TimedPolicy], seed: int) -> list[Run]:
    """A batch under each policy, all with the same noise, on a plant that measures every state.

    They take turns at each sample, in a random order, so that the machine's load and the state of
    its caches favour none.
    """
    steps, plant, order = case.process.steps, drawn_plant(case, seed), np.random.default_rng(seed)
    with ExitStack() as stack:
        batches = [
            stack.enter_context(closing(plant.run(steps, np.random.default_rng(seed))))
            for _ in policies
        ]
        readings = [[next(batch)] for batch in batches]
        inputs = np.empty((len(policies), steps, len(case.process.inputs)))
        for step in range(steps):
            for i in order.permutation(len(policies)):
                inputs[i, step] = policies[i](readings[i][-1].y)
                readings[i].append(batches[i].send(inputs[i, step]))
    return [
        Run(
            np.array([reading.x for reading in seen]),
            Batch(np.array([reading.y for reading in seen]), u),
            plant,
            failures=policy.failures,
        )
        for policy, seen, u in zip(policies, readings, inputs, strict=True)
    ]


def compare_setups(lesson: Lesson, steps: int, samples: int, tick: Tick) -> list[Row]:
    """Time each solver alone, on `samples` problems in a row from the middle of a batch of ours.

    All get the same problems and the same first guesses. ``input_gap`` is the median distance of
    the first input from ours, as a share of its range.
    """
    learner, controller = lesson.learner, lesson.learner.controller()
    problem, driver = controller.problem, controller.solver
    first = max(steps - samples + 1, 0) // 2
    solvers: dict[str, Solver | None] = {OURS: SQPSolver(problem)}
    solvers |= {name: ready_rival(name, problem, steps) for name in SETUPS}
    rivals = {name: _Recorder(solver) for name, solver in solvers.items() if solver is not None}

    class Race:
        """Stands in for the solver, so that the rivals meet the model as it is at that step."""

        def solve(self, *arguments: Any) -> Solution:
            if first <= arguments[0].step < first + samples:
                for rival in rivals.values():
                    rival.solve(*arguments)
                    tick()
            return driver.solve(*arguments)

    controller.solver = Race()
    run_batch(lesson.first_steps(steps), controller, learner.seed, len(learner.batches))
    inputs = {name: np.array([s.inputs[0] for s in r.solutions]) for name, r in rivals.items()}
    gaps = {
        name: np.abs((u - inputs[OURS]) / problem.span).max(axis=1) for name, u in inputs.items()
    }
    return [
        {
            "solver": name,
            "median_ms": spread(rival.seconds)["median_ms"],
            "ratio": float(np.median(rival.seconds) / np.median(rivals[OURS].seconds)),
            "input_gap": float(np.median(gaps[name])),
            "failed_solves": sum(not solution.success for solution in rival.solutions),
        }
        for name, rival in rivals.items()
    ]
