"""Checks of users' arguments. Each error names the argument and what was found."""

from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def as_array(name: str, value: Any, shape: tuple[int | str, ...], *, gaps: bool = False) -> Array:
    """A float copy of `value`. A string in `shape` stands for any length; `gaps` admits NaN."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("complex values")
        array = np.array(value, dtype=float)
        if isinstance(value, np.ma.MaskedArray):
            array[np.ma.getmaskarray(value)] = np.nan
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers; found {error}") from None
    if array.ndim != len(shape) or any(
        not isinstance(wanted, str) and wanted != found
        for wanted, found in zip(shape, array.shape, strict=True)
    ):
        wanted_text = ", ".join(map(str, shape)) + ("," if len(shape) == 1 else "")
        raise ValueError(f"{name} must have shape ({wanted_text}); found {array.shape}")
    bad = np.isinf(array) if gaps else ~np.isfinite(array)
    if bad.any():
        where = tuple(int(i) for i in np.argwhere(bad)[0])
        found = "NaN" if np.isnan(array[where]) else "infinity"
        raise ValueError(f"{name} must be finite; found {found} at index {list(where)}")
    return array


def as_number(
    name: str, value: Any, *, above: float | None = None, at_least: float | None = None
) -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ValueError(f"{name} must be a finite number; found {value!r}")
    number = float(value)
    if above is not None and number <= above:
        raise ValueError(f"{name} must be above {above:g}; found {value!r}")
    if at_least is not None and number < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}; found {value!r}")
    return number


def as_count(name: str, value: Any, *, at_least: int = 1) -> int:
    """`value` as a whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise ValueError(f"{name} must be a whole number, at least {at_least}; found {value!r}")
    return int(value)


def as_probability(name: str, value: Any) -> float:
    """`value` as a float strictly between 0 and 1."""
    number = as_number(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; found {value!r}")
    return number


def as_names(name: str, value: Any) -> tuple[str, ...]:
    """`value` as a tuple of distinct, non-empty strings."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ValueError(f"{name} must be a list of names; found {value!r}")
    names = tuple(value)
    for item in names:
        if not isinstance(item, str) or not item:
            raise ValueError(f"{name} must hold non-empty strings; found {item!r}")
        if names.count(item) > 1:
            raise ValueError(f"{name} must not repeat a name; found {item!r} twice")
    return names


def as_dict(name: str, value: Any) -> dict[str, Any]:
    """A copy of `value`, which must be a mapping."""
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a dict by name; found {value!r}")
    return dict(value)


def check_choice(name: str, value: Any, valid: Collection[Any]) -> None:
    """Refuse a `value` that is not among `valid`, and list those that are."""
    if value not in list(valid):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, valid))}; found {value!r}")


def settle(frozen: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
