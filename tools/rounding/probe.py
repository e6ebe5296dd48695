"""Prints, as JSON, what shows how this process rounds."""

import json
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (it loads a BLAS of its own)
from numpy._core._multiarray_umath import __cpu_features__
from threadpoolctl import threadpool_info

import gpmlmpc_lite as gl


def probe() -> dict[str, Any]:
    """OpenBLAS's kernels, the processor's features that NumPy uses, and one batch's readings."""
    tank = gl.Plant(lambda x, u: [u[0] - 0.1 * x[0]], x0=[1.0], dt=1.0, noise=0.1, substeps=1)
    samples = tank.run(30, np.random.default_rng(0))
    readings = [next(samples), *(samples.send(np.ones(1)) for _ in range(30))]
    blas = [each for each in threadpool_info() if each["internal_api"] == "openblas"]
    loaded = [each for each in blas if "casadi" not in each["filepath"]]
    return {
        "kernels": sorted({each["architecture"] for each in loaded}),
        "features": [name for name, present in __cpu_features__.items() if present],
        "readings": [reading.y.item() for reading in readings],
    }


if __name__ == "__main__":
    print(json.dumps(probe()))
