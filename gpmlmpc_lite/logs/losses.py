"""What reading loses, and when that is enough to make a validation unreliable."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..process import Batch

_LARGE_SHARE = 0.2
GAP_REMEDY = (
    "If values are logged only when they change, set hold (--hold); if the clock is uneven or a "
    "column is logged less often, set dt (--dt); if a column holds lab samples, name it in lab "
    "(--lab)."
)


class Caution(str):
    """A note about a loss so large that a validation's verdict repeats it."""


def complete_transitions(batch: Batch) -> NDArray[np.bool_]:
    """Which steps, (T,), have their inputs and the measurements at both ends."""
    measured = ~np.isnan(batch.y.sum(axis=1))
    drive = batch.u if batch.d is None else np.hstack([batch.u, batch.d])
    return measured[:-1] & measured[1:] & ~np.isnan(drive).any(axis=1)


def left_out(at: Callable[[int], str], rows: NDArray[np.bool_], why: str, remedy: str) -> list[str]:
    """The note that some `rows` were left out, if any were; a `Caution` for a large share."""
    if not rows.any():
        return []
    note = f"{at(int(rows.argmax()))}: left out {rows.sum()} row(s) {why}"
    return [Caution(f"{note}, of {len(rows)}; {remedy}") if rows.mean() >= _LARGE_SHARE else note]


def steps_dropped(batches: Sequence[Batch]) -> list[str]:
    """A sentence if a large share of the steps touch a gap, and else none."""
    whole = np.concatenate([complete_transitions(batch) for batch in batches])
    if (~whole).mean() < _LARGE_SHARE:
        return []
    share = f"{(~whole).sum():,} of {len(whole):,} steps ({(~whole).mean():.0%})"
    return [f"{share} were dropped at gaps or empty cells. {GAP_REMEDY}"]
