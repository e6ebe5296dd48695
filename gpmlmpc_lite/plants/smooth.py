"""A rounded corner, for equations that a solver must differentiate."""

from typing import Any

import numpy as np


def positive_part(value: Any, width: float) -> Any:
    """max(value, 0), with its corner rounded over `width`, for a number or a CasADi symbol."""
    return (value + np.sqrt(value**2 + width**2)) / 2
