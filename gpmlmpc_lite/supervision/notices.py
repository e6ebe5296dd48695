"""What `Learner.tell` has to say about the batches that it is given, as sentences."""

from collections.abc import Sequence

import numpy as np

from ..dynamics import Dynamics
from ..process import Batch, Process
from .verdict import Verdict

_FAR_OUTSIDE = 0.1  # of an input's range
_STALLED_BATCHES = 3  # in a row


class Notice(UserWarning):
    """The learner's judgement of a batch, or a choice that it has made about the model."""


def far_outside(process: Process, batch: Batch, number: int) -> list[str]:
    """A sentence for each input that lies far outside its bounds."""
    sentences = []
    for (name, (low, high)), values in zip(process.inputs.items(), batch.u.T, strict=True):
        beyond = np.nan_to_num(np.abs(values - values.clip(low, high)))
        if beyond.max() > _FAR_OUTSIDE * (high - low):
            sentences.append(
                f"Batch {number}, sample {beyond.argmax()}: {name} = "
                f"{values[beyond.argmax()]:g} is far outside its bounds, {low:g} to {high:g}. "
                "Check the units and the order of the columns."
            )
    return sentences


def on_batch(process: Process, number: int, verdict: Verdict, has_result: bool) -> list[str]:
    """The limits that a batch violated, and what its readings leave unknown."""
    sentences = []
    for limit, amount in verdict.violations:
        budget = limit.split(process)[1].any() and not limit.each_sample
        sentences.append(
            f"Batch {number} violated the limit on {limit.name} by {amount:.3g}."
            + " That limit is on a running total over the batch." * bool(budget)
        )
    unknown = [f"whether it kept the limit on {limit.name}" for limit in verdict.unobserved]
    if unknown := unknown + ["its result"] * (not has_result):
        later = " When the lab's values arrive, give them to amend()." * bool(process.lab)
        sentences.append(
            f"The readings of batch {number} do not show {' or '.join(unknown)}. The model learns "
            f"from it, but it cannot replace the best batch.{later}"
        )
    return sentences


def on_progress(stalled: Sequence[bool]) -> list[str]:
    """Whether the last few batches all brought no gain, though the model had promised one."""
    if len(stalled) < _STALLED_BATCHES or not all(stalled[-_STALLED_BATCHES:]):
        return []
    return [
        f"The last {_STALLED_BATCHES} batches brought no gain, although the model promised one "
        "each time. It may lack a state or a disturbance that matters, or the plant may have "
        "changed."
    ]


def on_log_scales(model: Dynamics, before: Dynamics | None) -> list[str]:
    """Each state that has just been given a log scale, or has lost it."""
    now = np.isfinite(model.gps.knees)
    was = np.zeros_like(now) if before is None else np.isfinite(before.gps.knees)
    return [
        f"{name} falls to about zero, so it is modelled on a log scale, as an amount that runs "
        "out. If it can go below zero, as a temperature can, use Recipe(depletion=False)."
        if now[i]
        else f"{name} no longer looks like an amount that runs out, and loses its log scale."
        for i, name in enumerate(model.process.known)
        if now[i] != was[i]
    ]
