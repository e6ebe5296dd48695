"""One batch of a case under one policy."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array, as_array, as_count
from ..plants.plant import Plant
from ..plants.rig import Rig
from ..process import Batch
from .case import Case, Policy, check_case
from .interrupts import interruptible


@dataclass(frozen=True, eq=False)
class Run:
    """What happened in one batch.

    Attributes
    ----------
    x : (steps + 1, states) array
        The true states, all of them. They are for scoring, and no policy sees them.
    batch : Batch
        What was measured and applied: all that a learner is told.
    plant : Plant
        The plant as it was drawn for this batch.
    statuses : tuple of str
        The solver's status at each sample; empty if the policy solves nothing.
    failures : int
        How many solves failed.
    plans : tuple
        The policy's ``last`` after each sample; empty if it makes no plans.
    warnings : tuple of (int, str)
        Each sentence of the policy's ``last.warnings``, after the number of its sample.
    """

    x: Array
    batch: Batch
    plant: Rig
    statuses: tuple[str, ...] = ()
    failures: int = 0
    plans: tuple[Any, ...] = ()
    warnings: tuple[tuple[int, str], ...] = ()


def _stream(seed: int, batch: int, purpose: int) -> np.random.Generator:
    # Spawn keys keep these apart from the learner's draws under the same seed.
    key = (as_count("batch", batch, at_least=0), purpose)
    return np.random.default_rng(
        np.random.SeedSequence(as_count("seed", seed, at_least=0), spawn_key=key)
    )


def drawn_plant(case: Case, seed: int = 0, batch: int = 0) -> Rig:
    """The plant that `run_batch` meets in this batch of this seed."""
    rng = _stream(seed, batch, 0)
    return (case.plant.after(batch) if isinstance(case.plant, Plant) else case.plant).draw(rng)


def run_batch(case: Case, policy: Policy | None = None, seed: int = 0, batch: int = 0) -> Run:
    """Run one batch of a case.

    Parameters
    ----------
    case : Case
    policy : callable, optional
        A fresh ``policy(y) -> u``, or ``policy(y, d)`` if the process has disturbances. ``y`` has
        the columns ``process.online``. Inputs are clipped to their bounds. By default, the case's
        first policy.
    seed, batch : int
        The noise, the disturbances and the plant's parameters depend on these two alone, so that
        different policies can meet the same ones.
    """
    check_case(case)
    policy = case.first_policy() if policy is None else policy
    if not callable(policy):
        raise ValueError(f"policy must be a function, policy(y) -> u; found {policy!r}")
    process, plant = case.process, drawn_plant(case, seed, batch)
    online = [process.states.index(name) for name in process.online]
    low, high = process.bounds
    inputs, plans = [], []
    warnings: list[tuple[int, str]] = []
    with closing(plant.run(process.steps, _stream(seed, batch, 1))) as samples:
        readings = [next(samples)]
        for sample in range(process.steps):
            y, d = readings[-1].y[online], readings[-1].d.copy()
            with interruptible():
                wanted = policy(y, d) if process.disturbances else policy(y)
            inputs.append(as_array("the policy's input", wanted, low.shape).clip(low, high))
            if (plan := getattr(policy, "last", None)) is not None:
                plans.append(plan)
                warnings += [(sample, str(text)) for text in getattr(plan, "warnings", ())]
            readings.append(samples.send(inputs[-1]))
    x, y, d = map(np.array, zip(*readings, strict=True))
    taken = np.linspace(0, process.steps, case.lab_samples or len(y)).round()
    taken[-1] = process.steps  # A single sample is the last.
    assays = np.where(np.isin(np.arange(len(y)), taken)[:, None], y, np.nan)
    lab = {name: assays[:, process.states.index(name)] for name in process.lab}
    record = Batch(y[:, online], np.array(inputs), d[:-1] if d.size else None, lab=lab)
    statuses, failures = getattr(policy, "statuses", ()), getattr(policy, "failures", 0)
    return Run(x, record, plant, tuple(statuses), int(failures), tuple(plans), tuple(warnings))
