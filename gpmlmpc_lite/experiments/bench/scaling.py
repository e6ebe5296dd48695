"""How time and memory grow with the data, the states, the inducing points and the horizon."""

import tracemalloc
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from ...checks import Array
from ...learning import Learner, Recipe
from ...process import Batch, Limit, Maximize, Process
from ...supervision.notices import Notice
from .timing import Row, Tick, TimedPolicy, spread, timed

SIZES = {"batches": (10, 30, 100), "states": (3, 30), "inducing": (10, 80), "horizon": (6, 24, 48)}
_BATCHES, _STATES, _INPUTS, _STEPS, _HOLD, _NOISE = 3, 9, 3, 144, 4, 0.01
_TIMED_STEPS = 40
_GROWTH = 10


def measure_scaling(
    recipe: Recipe, seed: int, sizes: Mapping[str, Sequence[int]], tick: Tick
) -> list[Row]:
    """A base case of the reactor's size, then a row for each change of one of the `sizes`.

    ``fit_s`` is a first fit, and ``peak_mb`` the most that a refit and a controller allocate.
    """
    base = {"batches": _BATCHES, "states": _STATES}
    base |= {"inducing": recipe.inducing, "horizon": recipe.horizon}
    rows: list[Row] = []
    for size in [base, *(base | {name: value} for name in sizes for value in sizes[name])]:
        options = recipe.replace(inducing=size["inducing"], horizon=size["horizon"])
        rows.append(size | _measure(options, size["batches"], size["states"], seed))
        tick()
    return rows


def measure_growth(recipe: Recipe, seed: int, batches: int, steps: int, tick: Tick) -> list[Row]:
    """So many `batches` of so many `steps`; then ten times as many, and ten times as long.

    The controller runs a whole batch. Each ``_ratio`` is to the first row, so a cost that is in
    proportion to the samples has a ratio of ten.
    """
    _measure(recipe, 1, _STATES, seed, steps, 2)  # The first use loads parts of SciPy.
    rows: list[Row] = []
    for count, length in ((batches, steps), (_GROWTH * batches, steps), (batches, _GROWTH * steps)):
        row = {"batches": count, "steps": length}
        rows.append(row | _measure(recipe, count, _STATES, seed, length, length))
        tick()
    columns = {"fit_ratio": "fit_s", "memory_ratio": "peak_mb", "step_ratio": "median_ms"}
    return [row | {k: row[of] / rows[0][of] for k, of in columns.items()} for row in rows]


def _measure(
    recipe: Recipe,
    batches: int,
    states: int,
    seed: int,
    length: int = _STEPS,
    timed_steps: int = _TIMED_STEPS,
) -> Row:
    names, rng = [f"tank {i}" for i in range(states)], np.random.default_rng(seed)
    inputs = {f"feed {i}": (0.0, 1.0) for i in range(_INPUTS)}
    limits = [Limit(names[0], lower=0.1, upper=0.6), Limit(names[1], upper=0.9)]
    process = Process(names, inputs, 1.0, length, limits)
    learner = Learner(process, Maximize(names[2]), seed, recipe)
    *data, another = (_random_batch(states, length, rng) for _ in range(batches + 1))

    def control(steps: int) -> list[float]:
        policy, x = TimedPolicy(learner.controller(), lambda: None), np.full(states, 0.3)
        for _ in range(steps):
            x = _cascade(x, policy(rng.normal(x, _NOISE)))
        return policy.seconds

    def tell(*told: Batch) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)  # Random inputs keep to no limit.
            learner.tell(*told)

    fit, seconds = timed(tell, *data)[1], control(timed_steps)
    tracemalloc.start()  # Only now, since it slows what it watches.
    try:
        tell(another)
        control(2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return {"fit_s": fit, **spread(seconds), "peak_mb": peak / 1e6}


def _cascade(x: Array, u: Array) -> Array:
    """One step of a plant of any size: tanks that each drain into the next, with side feeds."""
    outflow = 0.3 * np.tanh(x)
    return x - outflow + 0.5 * np.append(0.0, outflow[:-1]) + 0.2 * np.resize(u, len(x))


def _random_batch(states: int, length: int, rng: np.random.Generator) -> Batch:
    u = rng.random((length // _HOLD + 1, _INPUTS)).repeat(_HOLD, axis=0)[:length]
    x = [np.full(states, 0.3)]
    for row in u:
        x.append(_cascade(x[-1], row))
    return Batch(rng.normal(np.array(x), _NOISE), u)
