"""Values that come labelled, as a dict, a Series or a DataFrame, are matched by name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .checks import Array, as_array

Labels = tuple[str, ...] | None


def split_labels(name: str, value: Any) -> tuple[Labels, Any]:
    """The names along the last axis of `value`, if it has any, and its bare numbers.

    The integers with which pandas labels by default are no names.
    """
    if isinstance(value, Mapping):
        columns = list(value.values())
        if len({np.shape(column) for column in columns}) > 1:
            lengths = {key: np.size(column) for key, column in value.items()}
            raise ValueError(f"{name} must have equally many values for each name; found {lengths}")
        return tuple(map(str, value)), np.transpose(columns)
    axes = getattr(value, "axes", None)  # pandas, which is not imported for this
    if axes and any(isinstance(label, str) for label in axes[-1]):
        return tuple(map(str, axes[-1])), value
    return None, value


def in_order(name: str, array: Array, labels: Labels, names: Sequence[str]) -> Array:
    """`array`, (…, columns), with its columns in the order of `names`, if it has `labels`."""
    if labels is None:
        return array
    faults = {
        "lacks": [each for each in names if each not in labels],
        "has the unknown": [each for each in labels if each not in names],
        "repeats": [each for each in names if labels.count(each) > 1],
    }
    if any(faults.values()):
        found = " and ".join(f"{k} {', '.join(map(repr, v))}" for k, v in faults.items() if v)
        wanted = ", ".join(map(repr, names)) or "nothing"
        raise ValueError(f"{name} must be labelled {wanted}; found that it {found}")
    return array[..., [labels.index(each) for each in names]]


def by_name(
    name: str, value: Any, names: Sequence[str], *rows: int | str, gaps: bool = False
) -> Array:
    """`value` as an array, (*rows, names): by its labels if it has any, and else by position."""
    labels, bare = split_labels(name, value)
    width = len(names) if labels is None else len(labels)
    return in_order(name, as_array(name, bare, (*rows, width), gaps=gaps), labels, names)
