"""`validate`: train on some of the data, forecast the rest, and score the forecasts."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ..checks import as_count
from ..dynamics import ModelOptions
from ..dynamics.fitting import default_memory
from ..logs import Logs
from ..logs.losses import complete_transitions, steps_dropped
from ..process import Batch, Process
from ..series import check_batch, drive_of
from ..supervision.screening import screen
from .folds import Fold, count_folds, cross_folds, reaches
from .result import Validation
from .trial import Trial, run_trial

_FEWEST_TRANSITIONS = 10
_USUAL_HORIZON, _LONGEST_HORIZON = 60, 500  # samples
_MOST_COLUMNS = 30
_MOST_NAMED = 5


def validate(
    process: Process,
    batches: Sequence[Batch],
    test: Sequence[Batch] | None = None,
    *,
    horizon: int | None = None,
    recipe: ModelOptions | None = None,
    seed: int = 0,
    on_fold: Callable[[int, int], object] | None = None,
) -> Validation:
    """Find how well the learner's model forecasts data that it was not trained on.

    The forecasts are those of `Learner.forecast`: they come from the controller's estimator, and
    have its variance. The linear rival is the same fit with ``nonlinear=False``, so the difference
    between the two is what the GPs' kernel adds. Nothing is tuned on the left-out data. Wild and
    frozen readings are left out of the training, as a learner would, but not out of the scores. Lab
    states are scored where they were sampled, by forecasts that see none of the batch's lab values.

    Parameters
    ----------
    process : Process
    batches : sequence of Batch
        Without `test`, each is left out in turn, in up to five groups; a lone batch is cut into
        five stretches. Above 10,000 transitions there are two of either.
    test : sequence of Batch, optional
        Score these alone, with models that come from `batches` alone.
    horizon : int, optional
        Samples ahead. By default a quarter of a typical batch, or a tenth of a lone one, up to 60.
    recipe : Recipe, optional
        Of the model, and of its rival.
    seed : int
    on_fold : callable, optional
        Called as ``on_fold(done, total)`` after each model is trained and scored, two a fold.
    """
    read = [logs for logs in (batches, test) if isinstance(logs, Logs)]
    given = batches if test is None else test
    names = given.names if isinstance(given, Logs) else None
    if not isinstance(process, Process):
        raise ValueError(f"process must be a Process; found {type(process).__name__}")
    batches = tuple(check_batch(process, batch) for batch in batches)
    held = None if test is None else tuple(check_batch(process, batch) for batch in test)
    options = ModelOptions() if recipe is None else recipe
    transitions = _check(process, batches, held, options)
    steps = _horizon(horizon, batches, held, transitions)
    if held is None:
        folds, total = cross_folds(batches, steps), 2 * count_folds(batches)
    else:
        folds, total = iter([Fold.of(batches, dict(enumerate(held)), 0, steps)]), 2
    done = count(1)

    def on_model() -> None:
        if on_fold:
            on_fold(next(done), total)

    def run(fold: Fold) -> Trial:
        _check_lab(process, fold.train)
        if getattr(options, "supervise", True):  # As `Learner.tell` does.
            fold = replace(fold, train=screen(process, fold.train)[0])
        return run_trial(process, fold, steps, options, seed, on_model)

    trials = [run(fold) for fold in folds]
    memory = default_memory(process) if options.memory is None else options.memory
    drive = np.vstack([drive_of(batch) for batch in batches])
    return Validation(
        process,
        memory,
        len(process.known) + len(process.inputs) * len(memory),
        np.array([np.nanmin(drive, axis=0), np.nanmax(drive, axis=0)]),
        (*_notes(batches, held), *_losses(batches, held, read, names, steps)),
        *map(np.vstack, zip(*trials, strict=True)),
    )


def _check(
    process: Process, batches: Sequence[Batch], test: Sequence[Batch] | None, options: ModelOptions
) -> int:
    """Refuse what cannot be validated, and count the transitions."""
    if not isinstance(options, ModelOptions):
        raise ValueError(f"recipe must be a Recipe; found {options!r}")
    width = len(process.known) + len(process.inputs) + len(process.disturbances)
    if width > _MOST_COLUMNS:
        raise ValueError(f"states and inputs may number at most {_MOST_COLUMNS}; found {width}")
    if test is not None and not test:
        raise ValueError("test must hold at least one Batch; found none")
    for batch in (*batches, *(test or ())):
        if not complete_transitions(batch).any():
            raise ValueError("each batch needs two complete samples in a row; found one without")
    transitions = sum(int(complete_transitions(batch).sum()) for batch in batches)
    if transitions < _FEWEST_TRANSITIONS:
        raise ValueError(
            f"a model cannot be both trained and tested on fewer than {_FEWEST_TRANSITIONS} "
            f"transitions; found {transitions}"
        )
    return transitions


def _check_lab(process: Process, train: Sequence[Batch]) -> None:
    for name in process.lab:
        if all(np.isnan(batch.lab.get(name, np.nan)).all() for batch in train):
            raise ValueError(
                f"lab state {name!r} needs samples both to train on and to leave out: in two "
                "batches, or spread over a lone one; found none to train on in one of the folds"
            )


def _horizon(
    asked: int | None, batches: Sequence[Batch], test: Sequence[Batch] | None, transitions: int
) -> int:
    if len(batches) == 1:
        longest, usual = transitions // count_folds(batches), transitions // 10
    else:
        longest = max(len(batch.u) for batch in batches)
        usual = int(np.median([len(batch.u) for batch in batches])) // 4
    longest = min(longest, _LONGEST_HORIZON, max(len(batch.u) for batch in test or batches))
    if asked is None:
        return max(1, min(usual, _USUAL_HORIZON, longest))
    if as_count("horizon", asked) > longest:
        raise ValueError(f"horizon may be at most {longest} samples for these data; found {asked}")
    return asked


def _notes(batches: Sequence[Batch], test: Sequence[Batch] | None) -> tuple[str, ...]:
    """What makes the scores look better than they will be on a new batch."""
    notes = []
    if len(batches) == 1 and test is None:
        notes.append(
            "There is one batch only, so stretches of it were left out in turn. "
            "That says nothing of how one batch differs from the next."
        )
    every = (*batches, *(test or ()))
    if len({hashlib.sha256(b.y.tobytes() + b.u.tobytes()).digest() for b in every}) < len(every):
        notes.append("Some batches are copies of others, so the model was tested on what it knew.")
    return tuple(notes)


def _losses(
    batches: Sequence[Batch],
    test: Sequence[Batch] | None,
    read: Sequence[Logs],
    names: Sequence[str] | None,
    steps: int,
) -> list[str]:
    """What the scores leave out, with the remedies.

    `read` are the logs among the arguments, and `names` those of the batches that are scored.
    """
    found = steps_dropped([*batches, *(test or ())])
    found += [caution.removesuffix(".") + "." for logs in read for caution in logs.cautions]
    scored = test or batches
    names = names or [f"batch {i}" for i in range(len(scored))]
    short = [name for name, batch in zip(names, scored, strict=True) if not reaches(batch, steps)]
    if short:
        found.append(
            f"{len(short)} of {len(scored)} batches have no unbroken stretch of {steps} steps, and "
            f"are missing from the scores that far ahead: {', '.join(short[:_MOST_NAMED])}"
            f"{' and others' * (len(short) > _MOST_NAMED)}. Give a shorter horizon (--horizon)."
        )
    return found
