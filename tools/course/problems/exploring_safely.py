r"""Keep a trust region from batch to batch

You have the record of batches 0 to 7. `data.product` holds each batch's measured result, and each
row of `data.temperatures` one batch's temperature at ten samples. The sensor's noise has the
standard deviation `data.noise`. A batch is *unsafe* if a reading lies more than five of these
beyond the limit $c$, which is `data.limit`, and otherwise it is *safe*. The *centre* of the trust
region is the safe batch with the most product so far. Batch 0 was safe, and batch 1 ran with the
radius `data.radius`.

Update the radius $\Delta$ by the chapter's rule, taking every difference in product to be clear of
the noise and every batch to have used much of its region. If a batch was unsafe or made less than
the centre, multiply the radius by 0.6, and otherwise double it. After each update, keep the radius
between 0.2 and 1.

1. `records`: return the product of the centre after each of batches 1 to 7.
2. `radii`: return the radius after each of those batches.
3. `margins`: batch 8 runs with the last of these radii, under the ceiling (12.2). Take $\bar x_k$
   to be the nearest that the centre had come to the limit up to and including sample $k$. Return
   how far the ceiling lies below the limit at each of the ten samples.
"""

from types import SimpleNamespace

import numpy as np

MARKS = {"records": 1, "radii": 2, "margins": 2}
TOLERANCE = 1e-3


def make_data(rng: np.random.Generator) -> SimpleNamespace:
    product = 100 + np.cumsum(rng.uniform(-2, 12, 8))
    product[6] = product[:6].max() + rng.uniform(1, 5)
    product[-1] = product.max() + rng.uniform(2, 6)
    peaks = rng.uniform(92, 99, 8)
    peaks[1] = rng.uniform(100.1, 100.4)
    peaks[[int(rng.integers(2, 6)), 7]] = rng.uniform(101, 104, 2)
    temperatures = peaks[:, None] - rng.uniform(8, 16, (8, 1)) * np.linspace(-1, 0.8, 10) ** 2
    return SimpleNamespace(
        product=product,
        temperatures=temperatures,
        limit=100.0,
        noise=0.1,
        radius=rng.uniform(0.35, 0.48),
    )


def solve_problem(data: SimpleNamespace) -> dict:
    centre, radius, records, radii = 0, data.radius, [], []
    for batch in range(1, 8):
        unsafe = data.temperatures[batch].max() > data.limit + 5 * data.noise
        if unsafe or data.product[batch] < data.product[centre]:
            radius = max(0.6 * radius, 0.2)
        else:
            centre, radius = batch, min(2 * radius, 1.0)
        records.append(data.product[centre])
        radii.append(radius)
    nearest = np.maximum.accumulate(data.temperatures[centre])
    margins = (1 - 0.6 * radius) * (data.limit - nearest)
    return {"records": records, "radii": radii, "margins": margins}
