"""Measure the learner on the gallery: how near it gets to each optimum, and how safely."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import as_count, as_names, check_choice
from ..dynamics.forecast import BAND
from ..learning import Learner, Recipe
from ..plants.plant import Plant
from ..process import Batch
from ..simulation.case import Case
from ..simulation.gallery_cases import GALLERY
from ..simulation.loop import run_and_tell
from ..simulation.metrics import excess, limit_deviations, score
from ..simulation.run import Run
from .study.parallel import on_cores, pack

Row = dict[str, Any]

# The best score with the true equations and no noise, for inputs held over each sample: the
# product, or for Cott-Macchietto the RMS error. The tests recompute them.
# Released notebooks loop over `OPTIMA` and expect these seven, so later plants are listed below.
OPTIMA = {
    "ray": 0.6105361,
    "diketene": 0.4317195,
    "williams_otto": 4767.94,
    "cott_macchietto": 15.89583,
    "penicillin": 1.68269,
    "ethanol": 20841.57,
    "park_ramirez": 32.57378,
}
GALLERY_OPTIMA = OPTIMA | {
    "chylla_haase": 0.0,  # One who knows the feed to come can hold the set point at every sample.
    "crystalliser": 1.909936e10,
    "freeze_drying": 88.38968,
}
WHOLE_GALLERY = "all"
_SHOWN_BATCHES = (0, 1, 4)  # and the last
_SETBACK = 0.02  # A batch this share of the optimum below the first one counts as worse.


def gallery_rows(
    plant: str,
    seed: int = 0,
    batches: int = 10,
    recipe: str | Recipe = "default",
    exact_prior: bool = False,
    *,
    instruments: str = "all",
    variation: float = 0.0,
    lab_samples: int = 2,
) -> list[Row]:
    """One learning run on a plant of the gallery, scored on its true states.

    With `exact_prior`, the learner is given the plant's own step as its prior model. It knows
    nothing of a batch's variation or fouling. `instruments`, `variation` and `lab_samples` go to
    the plant's function in `gl.cases`.

    Returns
    -------
    list of dict
        A row for each batch from 0 to `batches`, with ``plant``, ``seed``, ``batch`` and:

        - ``share``: the product over the optimum's, or the optimum's tracking error over ours.
          It is NaN where that error is zero, as for Chylla-Haase.
        - ``result``: the product, or the RMS tracking error, in the plant's own units.
        - ``excursion_sd``: the worst violation of a limit, in standard deviations of its sensors.
        - ``coverage``: that of `coverage`, before the learner was told the batch; NaN for batch 0.
        - ``failed_solves``: how many solves failed.
        - ``warned_samples``: at how many samples the controller gave a warning.
        - ``error``: empty, unless the run raised. The batches that it did not finish then have
          the message here, a share of 0 if the plant has shares, and NaN for the other scores.
    """
    seed, batches = as_count("seed", seed, at_least=0), as_count("batches", batches, at_least=0)
    case = _case(plant, exact_prior, instruments, variation, lab_samples)
    recipe, prior = _as_recipe(recipe), _simulator(case).step if exact_prior else None
    rows: list[Row] = []
    try:
        learner = Learner(case.process, case.goal, seed, recipe=recipe, prior=prior)
        for batch, run in enumerate(run_and_tell(case, learner, batches, seed)):
            rows.append(_scored(case, run, seed, batch))
            if batch:
                rows[-1]["coverage"] = coverage(learner, run.batch)
    except Exception as error:  # A run that breaks is a result, and must not vanish from a table.
        message = f"{type(error).__name__}: {error}"
        rows += _lost(plant, seed, range(len(rows), batches + 1), message)
        rows[-1]["error"] = message  # It may have come from the fit after the last batch.
    return rows


def coverage(learner: Learner, batch: Batch) -> float:
    """The share of a batch's readings, on line and from the lab, inside the learner's 95% band.

    The band is forecast from the first sample and the batch's inputs and disturbances, and the
    readings are all the later ones.
    """
    process, batch = learner.process, batch.ordered(learner.process)
    d_first, d_rest = (None, None) if batch.d is None else (batch.d[:1], batch.d[1:])
    # A record holds at least one step, so the forecast gets that step without its outcome.
    start = Batch(
        np.vstack([batch.y[0], np.full(len(process.online), np.nan)]),
        batch.u[:1],
        d_first,
        lab={name: np.array([values[0], np.nan]) for name, values in batch.lab.items()},
        gaps=True,
    )
    mean, variance = learner.forecast(start, batch.u[1:], d=d_rest)
    columns = {**dict(zip(process.online, batch.y.T, strict=True)), **batch.lab}
    never = np.full(len(batch.y), np.nan)
    readings = np.column_stack([columns.get(name, never) for name in process.known])[1:]
    inside = np.abs(readings - mean) <= BAND * np.sqrt(variance)
    return float(inside[np.isfinite(readings)].mean())


def excursion_sd(case: Case, run: Run) -> float:
    """The worst violation of any limit, in units of that limit's sensor noise, sqrt(Σ hᵢ² σᵢ²).

    An input has no sensor. There σ is a thousandth of its range, for a single sample.
    """
    process, noise = case.process, np.asarray(_simulator(case).noise, dtype=float)
    sensor_sd = limit_deviations(process, noise)
    past = excess(process, run.x, run.batch.u)
    with np.errstate(divide="ignore"):  # With an exact sensor, any violation is infinite.
        return float(np.divide(past, sensor_sd, out=past, where=past > 0).max(initial=0.0))


def summarise(rows: Iterable[Mapping[str, Any]]) -> list[Row]:
    """From the rows of `gallery_rows`, a row for each plant and a last one for all together.

    Returns
    -------
    list of dict
        - ``plant``, and ``runs``: how many runs the row sums up.
        - ``batch_0``, ``batch_1``, ``batch_4`` and the last: the median share of the optimum.
          A plant without shares has NaN, and plays no part in the last row's medians.
        - ``last_result``: the median result of the last batch, among the runs that finished it.
          It is NaN in the last row, as the plants' units differ.
        - ``coverage``: its mean over the learned batches.
        - ``worst_excursion_sd``: the worst in any batch, the first included.
        - ``below_first``: the share of learned batches that are more than 2% of the optimum below
          the first batch of their run; without shares, whose error is more than 2% above its.
        - ``failed_solves``, and ``failed_runs``: how many runs raised.
    """
    rows = list(rows)
    if not rows:
        raise ValueError("rows must hold at least one batch; found none")
    last = max(int(row["batch"]) for row in rows)
    shown = [batch for batch in _SHOWN_BATCHES if batch < last] + [last]
    plants = dict.fromkeys(row["plant"] for row in rows)
    groups = {plant: [row for row in rows if row["plant"] == plant] for plant in plants}
    whole = {"plant": WHOLE_GALLERY} | _summary(rows, shown) | {"last_result": math.nan}
    return [{"plant": name} | _summary(group, shown) for name, group in groups.items()] + [whole]


def run_gallery(
    plants: Sequence[str],
    seeds: Sequence[int],
    batches: int = 10,
    recipe: str | Recipe = "default",
    exact_prior: bool = False,
    *,
    instruments: str = "all",
    variation: float = 0.0,
    lab_samples: int = 2,
    workers: int | None = None,
    on_run: Callable[[], object] | None = None,
) -> list[Row]:
    """The rows of `gallery_rows` for each plant and seed, in that order.

    The runs are spread over `workers` processes, by default one for each core, and `on_run` is
    called as each ends. A run whose process dies is recorded like one that raised.
    """
    for plant in as_names("plants", plants) or [None]:
        check_choice("each of plants", plant, GALLERY)
    for plant in plants:  # Refuse bad options here, or each run would fail on them.
        _case(plant, exact_prior, instruments, variation, lab_samples)
    if workers is not None:
        as_count("workers", workers)
    options = {"instruments": instruments, "variation": variation, "lab_samples": lab_samples}
    work = _Work(as_count("batches", batches, at_least=0), _as_recipe(recipe), exact_prior, options)
    jobs = [(plant, as_count("each of seeds", s, at_least=0)) for plant in plants for s in seeds]
    rows = {}
    with closing(on_cores(pack(work, None), jobs, workers)) as finished:
        for job, outcome in finished:
            died = isinstance(outcome, str)
            rows[job] = _lost(*job, range(batches + 1), outcome) if died else outcome
            if on_run is not None:
                on_run()
    return [row for job in jobs for row in rows[job]]


@dataclass(frozen=True)
class _Work:
    batches: int
    recipe: Recipe
    exact_prior: bool
    options: Mapping[str, Any]

    def do(self, job: tuple[str, int]) -> list[Row]:
        return gallery_rows(*job, self.batches, self.recipe, self.exact_prior, **self.options)


def _summary(rows: Sequence[Mapping[str, Any]], shown: Sequence[int]) -> Row:
    def run_of(row: Mapping[str, Any]) -> tuple[str, int]:
        return row["plant"], row["seed"]

    def median(batch: int, column: str) -> float:
        return _average(np.median, (row for row in rows if row["batch"] == batch), column)

    first = {run_of(row): row for row in rows if row["batch"] == 0}
    if headless := {run_of(row) for row in rows} - set(first):
        raise ValueError(f"rows must hold batch 0 of each run; found none for {min(headless)}")
    below = [_is_setback(row, first[run_of(row)]) for row in rows if row["batch"] > 0]
    excursions = np.array([row["excursion_sd"] for row in rows], dtype=float)
    summary: Row = {"runs": len(first)}
    for batch in shown:
        summary[f"batch_{batch}"] = median(batch, "share")
    # An empty cell of a stored table may come back as NaN, which is true.
    failed = {run_of(row) for row in rows if isinstance(row.get("error"), str) and row["error"]}
    return summary | {
        "last_result": median(shown[-1], "result"),
        "coverage": _average(np.mean, rows, "coverage"),
        "worst_excursion_sd": float(np.fmax.reduce(excursions)),
        "below_first": float(np.mean(below)) if below else math.nan,
        "failed_solves": int(sum(row["failed_solves"] for row in rows)),
        "failed_runs": len(failed),
    }


def _is_setback(row: Mapping[str, Any], first: Mapping[str, Any]) -> bool:
    if math.isnan(first["share"]):
        return not row["result"] <= (1 + _SETBACK) * first["result"]  # So is a lost batch.
    return bool(row["share"] < first["share"] - _SETBACK)


def _average(how: Callable[..., Any], rows: Iterable[Mapping[str, Any]], column: str) -> float:
    """The mean or median of a column, over the rows that have a value in it."""
    values = [row[column] for row in rows if not math.isnan(row.get(column, math.nan))]
    return float(how(values)) if values else math.nan


def _case(
    plant: str, exact_prior: bool, instruments: str, variation: float, lab_samples: int
) -> Case:
    check_choice("plant", plant, GALLERY)
    case = GALLERY[plant](instruments=instruments, variation=variation, lab_samples=lab_samples)
    hidden = [name for name in case.process.states if name not in case.process.known]
    if exact_prior and hidden:
        raise ValueError(
            f"an exact prior needs every state to be known; found {', '.join(hidden)} of "
            f"{plant!r} never measured"
        )
    return case


def _scored(case: Case, run: Run, seed: int, batch: int) -> Row:
    scores, optimum = score(case, run), GALLERY_OPTIMA[case.name]
    if "rmse" in scores:
        result, share = scores["rmse"], optimum / scores["rmse"] if optimum else math.nan
    else:
        result, share = scores["product"], scores["product"] / optimum
    return _unscored(case.name, seed, batch) | {
        "share": share,
        "result": result,
        "excursion_sd": excursion_sd(case, run),
        "failed_solves": run.failures,
        "warned_samples": len({sample for sample, _ in run.warnings}),
    }


def _unscored(plant: str, seed: int, batch: int) -> Row:
    return {
        "plant": plant,
        "seed": seed,
        "batch": batch,
        "share": 0.0 if GALLERY_OPTIMA[plant] else math.nan,
        "result": math.nan,
        "excursion_sd": math.nan,
        "coverage": math.nan,
        "failed_solves": 0,
        "warned_samples": 0,
        "error": "",
    }


def _lost(plant: str, seed: int, batches: range, error: str) -> list[Row]:
    return [_unscored(plant, seed, batch) | {"error": error} for batch in batches]


def _as_recipe(recipe: str | Recipe) -> Recipe:
    return recipe if isinstance(recipe, Recipe) else Recipe.named(recipe)


def _simulator(case: Case) -> Plant:
    if not isinstance(case.plant, Plant):
        raise ValueError(f"the plant must be a simulated Plant; found {type(case.plant).__name__}")
    return case.plant
