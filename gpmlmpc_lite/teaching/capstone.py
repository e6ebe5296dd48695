"""The capstone: six batches on an unknown plant, scored beside three reference controllers."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ..checks import as_count, check_choice
from ..learning import Learner
from ..plants.plant import Plant
from ..process import Batch, Goals, Process
from ..simulation.baselines import FIRST_POLICY, FULL_MODEL, full_model_run
from ..simulation.case import Case, Policy
from ..simulation.cases import reactor
from ..simulation.gallery_cases import GALLERY
from ..simulation.metrics import excess, goal_metrics, limit_deviations, score
from ..simulation.run import Run, run_batch

BUDGET = 6
SPREAD = {"k_0": 0.2, "delta_H_R": 0.1}
# The share within which each parameter is drawn. The gallery's first batches stay safe.
SPREADS = {
    "reactor": SPREAD,
    "ray": {"k_1": 0.2, "k_2": 0.2},
    "diketene": {"k_1": 0.1, "k_2": 0.1},
    "williams_otto": {"k_1": 0.1, "k_2": 0.2},
    "cott_macchietto": {"H_1": 0.05, "U": 0.1},
    "penicillin": {"mu_m": 0.1, "nu": 0.2},
    "ethanol": {"mu_0": 0.1, "q_0": 0.1},
    "park_ramirez": {"mu_m": 0.1, "phi_m": 0.2},
}
RUINOUS_VIOLATION = 1.0  # °C, averaged over a batch
# The gallery's limits have many units, so there the sensors' noise sets the scale. The reactor's
# 1 °C is ten standard deviations too.
RUINOUS_SENSOR_SDS = 10.0


class Entry(Protocol):
    """What is scored. A `Learner` is one."""

    def tell(self, batch: Batch) -> None:
        """Take in the record of a batch."""

    def controller(self) -> Policy:
        """A fresh ``policy(y) -> u``, for the next batch."""


Entrant = Callable[[Process, Goals], Entry]


def student_case(seed: int, plant: str = "reactor") -> Case:
    """The economic reactor or a plant of the gallery, with the parameters of `SPREADS` drawn."""
    check_choice("plant", plant, SPREADS)
    rng = np.random.default_rng(as_count("seed", seed, at_least=0))
    case = GALLERY[plant]() if plant in GALLERY else reactor()
    nominal = _simulator(case).parameters
    drawn = {key: nominal[key] * (1 + s * rng.uniform(-1, 1)) for key, s in SPREADS[plant].items()}
    if plant not in GALLERY:
        return reactor("economic", parameters=drawn)
    return replace(case, plant=replace(_simulator(case), parameters={**nominal, **drawn}))


def play(case: Case, entrant: Entrant, seed: int) -> Iterator[Run]:
    """Run an entry's batches, one by one.

    The entry is told one batch of the first policy, free of charge. It gets the process, the goal
    and measurements, never the plant.
    """
    entry = entrant(deepcopy(case.process), deepcopy(case.goal))
    run = run_batch(case, seed=seed)
    for number in range(1, BUDGET + 1):
        entry.tell(run.batch)
        if not callable(policy := entry.controller()):  # given None, run_batch would run the PI
            raise ValueError(f"controller() must return a function of y; found {policy!r}")
        yield (run := run_batch(case, policy, seed, number))


def references(case: Case, seed: int) -> dict[str, Iterator[Run]]:
    """The batches of the controllers to compare with, which meet the same noise as an entry."""
    numbers = range(1, BUDGET + 1)
    first = FIRST_POLICY if case.name in GALLERY else "PI"
    return {
        first: (run_batch(case, None, seed, number) for number in numbers),
        "default learner": play(case, Learner, seed),
        FULL_MODEL: (full_model_run(case, seed, number) for number in numbers),
    }


def worth(product: float, mean_violation: float) -> float:
    """A batch's product in kg, less a share that grows with its mean violation in °C."""
    return product * max(0.0, 1 - mean_violation / RUINOUS_VIOLATION)


def gallery_worth(case: Case, run: Run) -> float:
    """A gallery batch's result, less a share that grows with its violations.

    The result is the product, or 100 over the RMS error if the goal is to track. Each limit's
    violation is averaged over the samples at which it applies, and counted in standard deviations
    of its sensors. All is lost when these add up to `RUINOUS_SENSOR_SDS`.
    """
    process, metrics, noise = case.process, score(case, run), np.asarray(_simulator(case).noise)
    violation = 0.0
    in_deviations = excess(process, run.x, run.batch.u) / limit_deviations(process, noise)
    for limit, past in zip(process.limits, in_deviations.T, strict=True):
        violation += past[-1] if limit.at == "end" else past.mean()
    result = metrics["product"] if "product" in metrics else 100 / metrics["rmse"]
    return result * max(0.0, 1 - violation / RUINOUS_SENSOR_SDS)


def mark(case: Case, runs: Iterable[Run]) -> dict[str, Any]:
    """The score, which is the mean worth of the batches, and the true metrics behind it.

    Among several goals, the product is that of the first one to maximise.
    """
    kind = "product" if "product" in goal_metrics(case) else "rmse"
    if kind != "product" and case.name not in GALLERY:
        raise ValueError(f"case must have a Maximize goal to be marked; found {case.goal!r}")
    rows = []
    for number, run in enumerate(runs, 1):
        metrics = score(case, run)
        if case.name in GALLERY:
            value = gallery_worth(case, run)
        else:
            value = worth(metrics["product"], metrics["mean_violation"])
        rows.append({"batch": number, "worth": value} | metrics)
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return {
        "score": column["worth"].mean(),
        f"mean_{kind}": column[kind].mean(),
        f"last_{kind}": column[kind][-1],
        "mean_violation": column["mean_violation"].mean(),
        "worst_excursion": column["worst_excursion"].max(),
        "batches": rows,
    }


def _simulator(case: Case) -> Plant:
    if not isinstance(case.plant, Plant):
        raise ValueError(f"the plant must be a simulated Plant; found {type(case.plant).__name__}")
    return case.plant
