"""One fold's forecasts, by the model and by its linear rival."""

from collections.abc import Callable
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..dynamics import ModelOptions, fit_dynamics
from ..dynamics.forecast import forecast, forecasts
from ..process import Process
from .folds import Fold


class Trial(NamedTuple):
    """Forecasts from N starts, H steps ahead, of S states, as `Validation` describes them."""

    origins: Array  # (N, 2)
    outcomes: Array  # (N, H + 1, S)
    mean: Array  # (N, H, S), like the rest
    deviation: Array
    linear: Array
    own_deviation: Array


def linear_rival(options: ModelOptions) -> ModelOptions:
    """The same model without its nonlinear kernel. It is always fitted by the filter."""
    same = {each.name: getattr(options, each.name) for each in fields(ModelOptions)}
    return ModelOptions(**same | {"nonlinear": False, "linear": True, "smoothing": True})


def run_trial(
    process: Process,
    fold: Fold,
    steps: int,
    options: ModelOptions,
    seed: int,
    on_model: Callable[[], None],
) -> Trial:
    """Train both models on a fold, and forecast `steps` ahead. `on_model` is called after each."""
    starts, rival = fold.online_starts, linear_rival(options)
    model = fit_dynamics(process, fold.train, options, seed)
    found, stepwise = forecasts(model, options, starts, steps, (options.covariance, "diagonal"))
    on_model()
    linear = forecast(fit_dynamics(process, fold.train, rival, seed), rival, starts, steps)
    on_model()
    pairs = zip(fold.numbers, starts, strict=True)
    return Trial(
        np.array([(number, k) for number, (_, samples) in pairs for k in samples]),
        fold.outcomes(steps, process),
        found.mean[:, 1:],
        np.sqrt(found.variance[:, 1:]),
        linear.mean[:, 1:],
        np.sqrt(stepwise.variance[:, 1:]),
    )
