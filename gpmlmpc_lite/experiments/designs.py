"""The designs of the stored tables: which case, recipe and seeds each row comes from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..learning import Recipe
from ..plants import reactor
from ..simulation import cases
from ..simulation.baselines import full_model_run
from ..simulation.case import Case
from ..simulation.gallery_cases import GALLERY, INSTRUMENTS
from ..simulation.loop import learn
from ..simulation.metrics import score
from .gallery import OPTIMA, gallery_rows
from .literal import Reading, literal_rows


@dataclass(frozen=True)
class Design:
    """One trial: a learning run for each seed.

    Attributes
    ----------
    changes : dict
        To the default recipe.
    prior : tuple of dict
        The reactor parameters of a prior model; the seeds take them in turn.
    nmpc : {"knows", "nominal"}, optional
        Run, in place of the learner, the full-model NMPC in the last batch alone, with that
        batch's parameters or with the nominal ones.
    """

    batches: int
    case: Callable[[], Case] = cases.reactor
    changes: Mapping[str, Any] = field(default_factory=dict)
    prior: Sequence[Mapping[str, float]] = ()
    nmpc: str | None = None
    seeds: Sequence[int] = range(100, 110)  # None of them was used to tune the recipe.


@dataclass(frozen=True)
class GalleryDesign:
    """One trial on the gallery: for each seed, a learning run on each of `plants`.

    `instruments` holds the further arguments of `gallery_rows`.
    """

    batches: int
    changes: Mapping[str, Any] = field(default_factory=dict)
    plants: Sequence[str] = tuple(GALLERY)
    seeds: Sequence[int] = range(100, 110)
    instruments: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class LiteralDesign:
    """One reading of the paper's own loop, under IPOPT: a learning run for each seed."""

    batches: int
    reading: Reading = field(default_factory=Reading)
    seeds: Sequence[int] = range(5)  # The stored studies' first seeds, and so their batch 0.


_WITHOUT: dict[str, dict[str, Any]] = {
    "default": {},
    "no trust region": {"trust_region": None},
    "no nonlinear kernel": {"nonlinear": False},
    "no learning in the batch": {"adapt": False},
    "no exploration": {"exploration": 0.0},
    "no caution": {"caution": 0.0},
    "no calm": {"calm": 0.0},
    "no terminal condition": {"guard_mean": False},
    "no allowance for feedback": {"feedback": None},
}
_ABLATION_SEEDS = range(100, 105)
_REAL = {"instruments": "real"}
_INSTRUMENTED = partial(GalleryDesign, 10, plants=tuple(INSTRUMENTS))
_HARDER = partial(Design, seeds=range(100, 105))
_VARYING = partial(cases.reactor, variation=0.1)
_SENSORS = ("m_W", "m_A", "m_P", "T_R", "T_M", "T_adiab")
_WRONG = [{"delta_H_R": 950 * a, "k_0": 7 * b} for a in (0.7, 1.3) for b in (0.7, 1.3)]

TABLES: dict[str, dict[str, Design | GalleryDesign | LiteralDesign]] = {
    "literal_paper": {
        "literal": LiteralDesign(10),
        "slack for each step": LiteralDesign(10, Reading(shared=False), [0]),
        "mean only": LiteralDesign(1, Reading(chance=False), [0]),
        "tracking": LiteralDesign(4, Reading("tracking"), [0]),
        "slack for each step, 500 kg/h": LiteralDesign(
            8, Reading(shared=False, first_feed=500.0), [0]
        ),
        "standardised": LiteralDesign(6, Reading(standardised=True), [0]),
        "standardised, mean only": LiteralDesign(1, Reading(standardised=True, chance=False), [0]),
        "standardised, input floor": LiteralDesign(
            1, Reading(standardised=True, input_floor=0.04), [0]
        ),
    },
    # Notebooks of release 0.2 expect just these seven plants in this table.
    "gallery": {"default": GalleryDesign(10, plants=tuple(OPTIMA))},
    "instruments": {
        "every state": GalleryDesign(10, plants=[name for name in GALLERY if name not in OPTIMA]),
        "real": _INSTRUMENTED(instruments=_REAL),
        "real, varying": _INSTRUMENTED(instruments=_REAL | {"variation": 0.03}),
        "real, no first sample": GalleryDesign(
            10, plants=["williams_otto"], instruments=_REAL | {"lab_samples": 1}
        ),
        "real, no exploration": _INSTRUMENTED(
            {"exploration": 0.0},
            plants=["diketene", "crystalliser"],
            seeds=_ABLATION_SEEDS,
            instruments=_REAL,
        ),
    },
    "gallery_ablation": {
        name: GalleryDesign(3, changes, seeds=_ABLATION_SEEDS)
        for name, changes in _WITHOUT.items()
        if changes
    },
    "reactor_ablation": {
        name: Design(4, changes=changes, seeds=range(100, 103))
        for name, changes in _WITHOUT.items()
    },
    "other_plants": {
        "bioreactor": Design(12, cases.bioreactor),
        "bioreactor, no exploration": Design(12, cases.bioreactor, {"exploration": 0.0}),
        "bioreactor, diagonal covariance": Design(12, cases.bioreactor, {"covariance": "diagonal"}),
        "lab kit": Design(3, cases.tclab),
        "lab kit, no memory": Design(3, cases.tclab, {"memory": ()}),
    },
    "real_plants": {
        "varying": _HARDER(8, _VARYING),
        "varying, NMPC that knows": _HARDER(8, _VARYING, nmpc="knows"),
        "varying, nominal NMPC": _HARDER(8, _VARYING, nmpc="nominal"),
        "hidden temperatures": _HARDER(10, partial(cases.reactor, measured=_SENSORS)),
        "masses from the lab": _HARDER(5, partial(cases.reactor, lab=_SENSORS[:3], lab_samples=7)),
        "prior model": _HARDER(2, prior=_WRONG),
        "joint confidence": _HARDER(10, changes={"joint_confidence": 0.9}),
    },
}


def run_trial(table: str, trial: str, seed: int) -> list[dict]:
    """The rows of one seed of a stored table."""
    design = TABLES[table][trial]
    if isinstance(design, LiteralDesign):
        found = literal_rows(design.reading, design.batches, seed)
        return [{"trial": trial, "seed": seed, **row} for row in found]
    recipe = Recipe().replace(**design.changes)
    if isinstance(design, GalleryDesign):
        return [
            {"trial": trial, **row}
            for plant in design.plants
            for row in gallery_rows(plant, seed, design.batches, recipe, **design.instruments)
        ]
    case, count = design.case(), design.batches
    if design.nmpc:
        run = full_model_run(case, seed, count, knows_draw=design.nmpc == "knows")
        rows = [{"batch": count, **score(case, run)}]
    else:
        prior = None
        if design.prior:
            prior = reactor.plant(design.prior[seed % len(design.prior)]).step
        history = learn(case, count, seed, recipe=recipe, prior=prior)
        rows = history.table()
        for row, run in zip(rows, history.runs, strict=True):
            moves = np.abs(np.diff(run.batch.u[:, 0])) / np.ptp(case.process.bounds[:, 0])
            row["mean_move"] = moves.mean()  # of the first input, as a share of its range
    return [{"trial": trial, "seed": seed, **row} for row in rows]
