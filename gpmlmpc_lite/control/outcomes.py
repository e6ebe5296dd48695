"""Between batches: which batch is the best so far, and how large the next trust region may be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..supervision.verdict import Judge
from .trust_region import LARGEST_RADIUS, SMALLEST_RADIUS, input_sizes, schedule_of

_GROWTH, _SHRINKAGE = 2.0, 0.6
_USED = 0.25  # the share of its radius that a batch must have used, for its result to change it


@dataclass(frozen=True)
class Outcome:
    """How one batch turned out, judged on its measurements.

    A result is the root-mean-square tracking error, or the quantity to maximise: at the end, or
    its mean if it counts throughout and does not pile up. For several goals it is their weighted
    sum on the controller's scales, which has no unit, and more is better.

    Attributes
    ----------
    radius : float
        Of the trust region that it was run in; NaN for the first batch, or without one.
    predicted : float
        The result that the model of the batches before it gave for its inputs; NaN if none did.
    achieved : float
        The result as measured. It is NaN if that is not known: if the batch was cut short, or a
        lab value that the goal needs has not come back.
    margin : float
        Its least distance to a limit, in standard deviations of the sensor; negative beyond one.
    safe : bool
        Whether it is known to have kept its limits, as far as the noise lets one tell.
    best : int
        The number of the best safe batch up to this one: the centre of the next trust region.
    next_radius : float
        The radius of that region.
    verdict : "safe", "unsafe" or "unknown"
        It is unknown if no violation was seen, but some limited quantity went unobserved.
    stalled : bool
        Whether the model promised a clear gain over the best batch, and none came.
    """

    radius: float
    predicted: float
    achieved: float
    margin: float
    safe: bool
    best: int
    next_radius: float
    verdict: str = "safe"
    stalled: bool = False


def review(judge: Judge, expected: Sequence[Array], radius: float | None) -> tuple[Outcome, ...]:
    """Go through the batches in turn, from a first `radius`, by the rule of trust-region methods.

    A safe batch that beats the best one takes its place. The radius grows if it was clearly
    better, and shrinks if it was clearly worse or unsafe. Until some batch is known to be safe, the
    one that came nearest counts as the best, and to come nearer is the gain. `expected` holds the
    states that the earlier model predicted for each batch, and plays no part in either choice.
    """
    size, best, outcomes = np.nan if radius is None else radius, 0, []
    least, most = min(SMALLEST_RADIUS, size), max(LARGEST_RADIUS, size)
    for number, (verdict, states) in enumerate(zip(judge.verdicts, expected, strict=True)):
        used, rival, factor = size if number else np.nan, judge.verdicts[best], 1.0
        comparison = judge.compare(number, best)
        if verdict.safety == "unsafe":
            nearer = rival.safety == "unsafe" and verdict.margin > rival.margin
            wins, factor = nearer and comparison.finished, _GROWTH if nearer else _SHRINKAGE
            factor = factor if wins else _SHRINKAGE
        elif verdict.safety == "unknown" or not comparison.finished:
            wins = False
        elif rival.safety != "safe":
            wins, factor = True, _GROWTH if rival.safety == "unsafe" else 1.0
        else:
            wins = comparison.gain >= 0
            if _step(judge, number, best) > _USED * size and comparison.clear:
                factor = _GROWTH if wins else _SHRINKAGE
        size = float(np.clip(size * factor, least, most)) if number else size
        predicted = judge.result(number, states) if len(states) else np.nan
        achieved = judge.result(number) if comparison.finished else np.nan
        promised = comparison.gain + judge.sign * (predicted - achieved)
        stalled = bool(promised > comparison.noise >= comparison.gain)
        best = number if wins else best
        safe = verdict.safety == "safe"
        outcomes.append(
            Outcome(
                used, predicted, achieved, verdict.margin, safe, best, size, verdict.safety, stalled
            )
        )
    return tuple(outcomes)


def _step(judge: Judge, number: int, centre: int) -> float:
    """The radius that a batch used, for a quarter of its time, about the batch `centre`."""
    u, about = (schedule_of(judge.model, judge.batches[i]) for i in (number, centre))
    shares = np.abs(u - about) / input_sizes(judge.model.process, about)
    return float(np.percentile(shares, 75, axis=0).max())
