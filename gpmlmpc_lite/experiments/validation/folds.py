"""Which data a model is trained on, and from which samples it must forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...checks import Array
from ...dynamics.forecast import Starts, windows
from ...dynamics.records import drive_of
from ...files.logs.result import complete_transitions
from ...process import Batch

_FOLDS = 5
_LARGE = 100_000  # transitions; with more, two folds tell as much as five
_MOST_STARTS = 500  # a fold


@dataclass(frozen=True, eq=False)
class Fold:
    """Batches to train on, and the samples of others to forecast from.

    `numbers` gives the place of each batch of `starts` among those that were left out.
    """

    train: Sequence[Batch]
    starts: Starts
    numbers: list[int]

    @classmethod
    def of(cls, train: Sequence[Batch], test: dict[int, Batch], first: int = 0) -> "Fold":
        """Start from the complete transitions of `test`, from sample `first` on, evenly thinned."""
        every = {
            i: first + np.flatnonzero(complete_transitions(b)[first:]) for i, b in test.items()
        }
        total = sum(map(len, every.values()))
        chosen = np.zeros(total, dtype=bool)
        chosen[np.linspace(0, total - 1, min(total, _MOST_STARTS)).round().astype(int)] = True
        masks = np.split(chosen, np.cumsum([len(k) for k in every.values()]))
        kept = {i: k[m] for (i, k), m in zip(every.items(), masks, strict=False) if m.any()}
        return cls(train, [(test[i], k) for i, k in kept.items()], list(kept))

    def outcomes(self, steps: int) -> Array:
        """The measurements from each start on, (starts, steps + 1, S); NaN past a missing input."""
        y = np.vstack([windows(batch.y, k, 0, steps) for batch, k in self.starts])
        drive = np.vstack([windows(drive_of(batch), k, 0, steps - 1) for batch, k in self.starts])
        y[:, 1:][np.isnan(drive).any(axis=2).cumsum(axis=1) > 0] = np.nan
        return y


def count_folds(batches: Sequence[Batch]) -> int:
    """How many models `cross_folds` has trained."""
    if sum(len(batch.u) for batch in batches) > _LARGE:
        return 2
    return _FOLDS if len(batches) == 1 else min(_FOLDS, len(batches))


def cross_folds(batches: Sequence[Batch]) -> Iterator[Fold]:
    """Leave out every batch once. A lone batch is cut into stretches, and each is left out once."""
    count = count_folds(batches)
    if len(batches) > 1:
        for fold in range(count):
            train = [batch for i, batch in enumerate(batches) if i % count != fold]
            yield Fold.of(train, {i: batches[i] for i in range(fold, len(batches), count)})
        return
    (batch,) = batches
    for stretch in np.array_split(np.flatnonzero(complete_transitions(batch)), count):
        first, last = stretch[0], stretch[-1] + 1
        hidden, shown = batch.y.copy(), batch.y.copy()
        hidden[first + 1 : last + 1] = shown[last + 1 :] = np.nan
        rest, test = (replace(batch, y=y, gaps=True) for y in (hidden, shown))
        yield Fold.of([rest], {0: test}, first)
