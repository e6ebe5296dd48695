"""The designs of the stored tables: which case, recipe and seeds each row comes from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..learning import Recipe
from ..plants import reactor
from . import cases
from .benchmarks import full_model_run
from .case import Case
from .loop import learn
from .metrics import score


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


_WITHOUT: dict[str, dict[str, Any]] = {
    "default": {},
    "no exploration": {"exploration": 0.0},
    "no reach limit": {"reach": 1.0},
    "no opening": {"opening": 0.0},
    "no caution": {"caution": 0.0},
    "no guard on the mean": {"guard_mean": False},
    "no learning in the batch": {"adapt": False},
    "no smoothing": {"smoothing": False},
    "diagonal covariance": {"covariance": "diagonal"},
    "no linear term": {"linear": False},
}
_first_batches = partial(Design, 1, seeds=range(100, 250))
_VARYING = partial(cases.reactor, variation=0.1)
_SENSORS = ("m_W", "m_A", "m_P", "T_R", "T_M", "T_adiab")
_WRONG = [{"delta_H_R": 950 * a, "k_0": 7 * b} for a in (0.7, 1.3) for b in (0.7, 1.3)]

TABLES: dict[str, dict[str, Design]] = {
    "ingredients": {
        # The default runs on to batch 10, to confirm the study on other seeds.
        name: Design(4 if changes else 10, changes=changes, seeds=range(100, 120))
        for name, changes in _WITHOUT.items()
    },
    # What goes wrong once in twenty runs takes many more than twenty to measure.
    "first_batches": {
        "neither": _first_batches(changes={"opening": 0.0, "shortfall": None}),
        "opening": _first_batches(changes={"shortfall": None}),
        "opening and shortfall": _first_batches(),
    },
    "other_plants": {
        "bioreactor": Design(12, cases.bioreactor),
        "bioreactor, no exploration": Design(12, cases.bioreactor, {"exploration": 0.0}),
        "bioreactor, diagonal covariance": Design(12, cases.bioreactor, {"covariance": "diagonal"}),
        "lab kit": Design(3, cases.tclab),
        "lab kit, no memory": Design(3, cases.tclab, {"memory": ()}),
    },
    "real_plants": {
        "varying": Design(8, _VARYING),
        "varying, NMPC that knows": Design(8, _VARYING, nmpc="knows"),
        "varying, nominal NMPC": Design(8, _VARYING, nmpc="nominal"),
        "hidden temperatures": Design(10, partial(cases.reactor, measured=_SENSORS)),
        "masses from the lab": Design(5, partial(cases.reactor, lab=_SENSORS[:3])),
        "prior model": Design(2, prior=_WRONG),
        "joint confidence": Design(10, changes={"joint_confidence": 0.9}),
    },
}


def run_trial(table: str, trial: str, seed: int) -> list[dict]:
    """The rows of one seed of a stored table."""
    design = TABLES[table][trial]
    case, count = design.case(), design.batches
    if design.nmpc:
        run = full_model_run(case, seed, count, knows_draw=design.nmpc == "knows")
        rows = [{"batch": count, **score(case, run)}]
    else:
        prior = None
        if design.prior:
            prior = reactor.plant(design.prior[seed % len(design.prior)]).step
        recipe = Recipe().replace(**design.changes)
        rows = learn(case, count, seed, recipe=recipe, prior=prior).table()
    return [{"trial": trial, "seed": seed, **row} for row in rows]
