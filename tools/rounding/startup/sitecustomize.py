"""Changes the last two bits of every simulated reading, as another processor's rounding might.

Python imports this file at its start if the folder is on PYTHONPATH, so it reaches the notebooks'
kernels and the workers of a study too. Every rig, the lab kit's emulator among them, hands over
its measurements in a `Reading`.
"""

import hashlib
import os
from typing import Any

import numpy as np

from gpmlmpc_lite.checks import Array
from gpmlmpc_lite.plants.rig import Reading

_DRAW = os.environ["GPMLMPC_LAST_BITS"].encode()
_new_reading = Reading.__new__


def _changed(y: Array) -> Array:
    """A function of the draw and the value, so a seed still repeats and a stuck sensor sticks."""
    y = np.array(y, dtype=float)
    flips = np.array([hashlib.sha256(_DRAW + value.tobytes()).digest()[0] % 4 for value in y])
    changed = (y.view(np.int64) ^ flips.astype(np.int64)).view(float)
    return np.where(np.isfinite(y) & (y != 0), changed, y)


def _new_changed_reading(cls: type[Reading], x: Array, y: Array, *rest: Any, **named: Any) -> Any:
    return _new_reading(cls, x, _changed(y), *rest, **named)


Reading.__new__ = staticmethod(_new_changed_reading)  # type: ignore[assignment, method-assign]
