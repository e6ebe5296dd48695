"""Check an exercise's function, and say what is wrong without giving the answer."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np


def check(
    function: Callable[..., Any],
    *arguments: Any,
    expected: Any,
    mistakes: Mapping[str, Any] | None = None,
    parts: Sequence[str] | None = None,
    rtol: float = 1e-4,
) -> None:
    """Call ``function(*arguments)`` and compare the result with the expected numbers.

    Parameters
    ----------
    function
        The student's function. It gets copies of the arguments.
    *arguments
        The test case.
    expected
        A number or an array; with ``parts``, one of them for each part.
    mistakes
        Hints, each with the result that the mistake it describes would give.
    parts
        Names of the results, when the function returns several.
    rtol
        Relative tolerance. Expected zeros are met within ``1e-4 * rtol`` of the largest entry.

    Raises
    ------
    AssertionError
        With a sentence on what is wrong. It never quotes the expected numbers.
    """
    name = getattr(function, "__name__", "The function")
    try:
        result = function(*deepcopy(arguments))
    except NotImplementedError:
        raise AssertionError(f"{name} is not written yet.") from None
    if result is None:
        raise AssertionError(f"{name} returned nothing. Is a `return` missing?")
    if parts and not (np.iterable(result) and len(list(result)) == len(parts)):
        raise AssertionError(f"{name} should return {len(parts)} things: {', '.join(parts)}.")

    def faults(target: Any) -> list[str]:
        pairs = zip(parts, result, target, strict=True) if parts else [("result", result, target)]
        found = ((part, _fault(value, wanted, rtol)) for part, value, wanted in pairs)
        return [f"The {part} {fault}." for part, fault in found if fault]

    if wrong := faults(expected):
        hints = [hint for hint, outcome in (mistakes or {}).items() if not faults(outcome)]
        raise AssertionError(f"{name} is not right yet. {' '.join(hints or wrong)}")
    print(f"{name} passes this check.")


def _fault(value: Any, wanted: Any, rtol: float) -> str | None:
    """Describe how a value differs from the one wanted; None if it does not."""
    wanted = np.asarray(wanted, dtype=float)
    try:
        found = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return f"should be a number or an array of numbers, but is a {type(value).__name__}"
    if found.shape != wanted.shape:
        shape = f"have shape {wanted.shape}" if wanted.ndim else "be a single number"
        return f"should {shape}, but has shape {found.shape}"
    if not np.isfinite(found).all():
        return "holds NaN or infinity: look for a division by zero or the root of a negative number"

    def close(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.isclose(a, b, rtol=rtol, atol=1e-4 * rtol * (np.abs(b).max(initial=0) or 1))

    right = close(found, wanted)
    if right.all():
        return None
    if close(-found, wanted).all():
        return "has the wrong sign"
    if found.ndim == 2 and found.T.shape == wanted.shape and close(found.T, wanted).all():
        return "is transposed"
    if close(found**2, wanted).all() or close(found, wanted**2).all():
        return "is out by a square or a square root, as a variance is from a standard deviation"
    if right.any():
        return f"is wrong in {np.sum(~right)} of its {right.size} entries"
    # Any two numbers differ by some constant, so patterns are read from three or more.
    if np.unique(wanted).size > 2:
        if close(found - np.mean(found - wanted), wanted).all():
            return "is out by the same amount everywhere: look for a missing or extra term"
        if found.any() and close(found * np.sum(found * wanted) / np.sum(found**2), wanted).all():
            return "is out by the same factor everywhere"
    if (found > wanted).all():
        return "is too high"
    return "is too low" if (found < wanted).all() else "has the right shape but the wrong values"


def varied(*arguments: Any) -> tuple[Any, ...]:
    """A second test case, for marking: every float is made 3% smaller, and the rest is kept.

    One common factor keeps covariances positive definite and probabilities below one.
    """

    def vary(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(vary, value))
        is_float = isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f"
        return 0.97 * value if is_float else value

    return tuple(map(vary, arguments))
