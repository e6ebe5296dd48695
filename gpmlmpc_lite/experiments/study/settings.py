"""From a study's arguments to its cases, its jobs and the record of its settings."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ...checks import as_count, as_names
from ...files.learner import pack_task
from ...files.tables import plain
from ...process import Track
from ...simulation.baselines import why_no_full_model
from ...simulation.case import Case
from ...simulation.cases import find
from ...simulation.run import run_batch
from ...simulation.signals import metric_titles, signals
from ..versions import versions
from .jobs import FIRST_POLICY, FULL_MODEL, OPTIMUM, Job, Work


def cases_by_goal(
    case: str | Case | Mapping[str, Case], goals: Sequence[str] | None
) -> dict[str, Case]:
    """The case for each goal. A lone case is filed under "economic" unless it only tracks."""
    wanted = () if goals is None else as_names("goals", goals)
    if isinstance(case, str):
        offered = {}
        for goal in wanted or ("tracking", "economic"):
            with suppress(ValueError):
                offered[goal] = find(case, goal)
        cases = offered or cases_by_goal(find(case), None)
        return {goal: cases.get(goal) or find(case, goal) for goal in wanted or cases}
    if isinstance(case, Case):
        only_tracks = all(isinstance(goal, Track) for goal in case.goals)
        case = {"tracking" if only_tracks else "economic": case}
    if not (isinstance(case, Mapping) and case and all(isinstance(c, Case) for c in case.values())):
        raise ValueError(f"case must be a name, a Case or {{goal: Case}}; found {case!r}")
    names = as_names("case", case)
    if not set(wanted) <= set(names):
        raise ValueError(f"goals must be among {list(names)}; found {list(wanted)}")
    return {goal: case[goal] for goal in wanted or names}


def seed_list(seeds: int | Iterable[int]) -> list[int]:
    """The seeds in order; a number n stands for 0 to n − 1."""
    if not isinstance(seeds, Iterable):
        return list(range(as_count("seeds", seeds)))
    listed = sorted(as_count("each of seeds", seed, at_least=0) for seed in seeds)
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(f"seeds must hold at least one seed, and none twice; found {listed}")
    return listed


def describe(
    work: Work, learners: Sequence[str], seeds: list[int], benchmarks: bool
) -> dict[str, Any]:
    """All that decides a study's results, and all that is needed to draw them, as JSON data."""
    options = {**work.options, "recipe": asdict(work.options["recipe"])}
    if (prior := options["prior"]) is not None:
        options["prior"] = getattr(prior, "__qualname__", type(prior).__name__)
    goals = [goal for case in work.cases.values() for goal in case.goals]
    goal_states = [name for goal in goals for name in goal.terms]
    return plain(
        {
            "goals": list(work.cases),
            "controllers": learners,
            "seeds": seeds,
            "batches": work.batches,
            "benchmarks": benchmarks,
            **options,
            "cases": {
                goal: _describe_case(case, goal_states, benchmarks)
                for goal, case in work.cases.items()
            },
            "versions": versions(),
        }
    )


def jobs_of(settings: Mapping[str, Any]) -> list[Job]:
    """Every job of a study."""
    jobs = []
    for goal, case in settings["cases"].items():
        has_model = settings["benchmarks"] and not case["no_full_model"]
        controllers = [*settings["controllers"], FIRST_POLICY, *([FULL_MODEL] if has_model else [])]
        jobs += [Job(goal, name, seed) for name in controllers for seed in settings["seeds"]]
        if has_model:
            jobs.append(Job(goal, OPTIMUM, 0))
    return jobs


def _describe_case(case: Case, goal_states: list[str], benchmarks: bool) -> dict[str, Any]:
    first = run_batch(case)
    shown = signals(case, also=[name for name in goal_states if name in case.process.states])
    return {
        "name": case.name,
        **pack_task(case.process, case.goal),
        "parameters": getattr(case.plant, "parameters", {}),
        "variation": getattr(case.plant, "variation", {}),
        # Code cannot be compared, but what it does can: this tells an edited plant or policy.
        "first_batch": {"x": abs(first.x).mean(axis=0), "y": abs(first.batch.y).mean(axis=0)},
        "no_full_model": why_no_full_model(case) if benchmarks else None,
        "signals": [asdict(signal) for signal in shown],
        "metrics": metric_titles(case),
    }
