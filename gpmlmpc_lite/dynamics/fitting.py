"""From batches to a model."""

import os
from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..gp import Prior, Scaling, SparseGP
from ..process import Batch, Process
from .backbone import Backbone, PriorModel
from .model import Dynamics
from .options import ModelOptions
from .records import Records, check_batch, measurements
from .smoother import smooth
from .stack import GPStack
from ..tune import T

_HIDDEN_STATE_LAGS = (1.0, 4.0)


def fit_dynamics(
    process: Process,
    batches: Sequence[Batch],
    options: ModelOptions | None = None,
    seed: int = 0,
    *,
    trainer: str = "native",
    prior: PriorModel | None = None,
    previous: Dynamics | None = None,
) -> Dynamics:
    """Fit one sparse GP for each known state to every transition in `batches`.

    A transition maps Z = [x_k, memory_k, u_k, d_k] to the target y_{k+1} − backbone(Z). Without
    smoothing, x_k is the measurement y_k. With it, x_k is the smoother's estimate, and smoothing
    and fitting take turns. The target keeps the raw y_{k+1} either way, so the model is never
    trained on its own predictions. A `previous` model gives the search its start.
    """
    options = options or ModelOptions()
    if not batches:
        raise ValueError("batches must hold at least one Batch; found none")
    for batch in batches:
        check_batch(process, batch)
    lags = options.memory
    if lags is None:
        lags = _HIDDEN_STATE_LAGS if len(process.known) < len(process.states) else ()
    backbone = Backbone(process, options.targets == "increments", lags, prior)
    records = Records.of(backbone, batches)

    from_lab = np.isin(process.known, process.lab)
    whole = (~np.isnan(records.y) | from_lab).all(axis=2)
    usable = whole[:, :-1] & whole[:, 1:] & records.linked
    if not usable.any():
        raise ValueError("the batches must hold two complete samples in a row; found none")
    shift, scale = _standardisation(backbone, records.points(records.filled)[usable], options)
    spread = scale[: backbone.states]
    steps = np.diff(records.filled, axis=1)[usable]
    change = steps.T @ steps / len(steps) + np.diag((1e-6 * spread) ** 2)
    start = np.nanmean([records.filled[0, 0], *(measurements(process, b)[0] for b in batches)], 0)

    model, states = previous, records.filled
    rounds = (T("rounds",2) if previous else T("rounds0",3)) if options.smoothing else 1
    for _ in range(rounds):
        if options.smoothing:
            smoothed = smooth(records, model, states, spread, change.diagonal())
            states = smoothed.states
        points = records.points(states)[usable]
        following = np.where(np.isnan(records.y), states, records.y)[:, 1:][usable]
        targets = following - backbone(points)[:, : backbone.states]
        y_shift = targets.mean(axis=0)
        # A steady change is as much a scale for what inputs might do as a varying one.
        size = targets.std(axis=0) if options.targets == "levels" else np.sqrt((targets**2).mean(0))
        y_scale = np.maximum(size, 1e-6 * spread)
        gps = [
            SparseGP(
                options.inducing,
                seed,
                linear=options.linear,
                prior=_priors(backbone, scale) if options.priors else None,
                trainer=trainer,
                iterations=T("its",None),
            ).fit(
                points,
                targets[:, i],
                scaling=Scaling(shift, scale, y_shift[i], y_scale[i]),
                start=model.hyperparameters[i] if model else None,
            )
            for i in range(backbone.states)
        ]
        stack = GPStack.of([gp.posterior for gp in gps], shift, scale, y_shift, y_scale)
        model = Dynamics(
            backbone,
            stack,
            smoothed.process_noise if options.smoothing else stack.noise,
            smoothed.sensor_noise if options.smoothing else stack.noise,
            options.smoothing,
            change,
            start,
            tuple(gp.hyperparameters for gp in gps),
        )
    assert model is not None
    return model


def _priors(backbone: Backbone, scale: Array) -> Prior:
    lengths = np.full(len(scale), T("l", 10.0))
    driven = slice(backbone.states, backbone.inputs.stop)
    span = np.tile(np.ptp(backbone.process.bounds, axis=0), len(backbone.lags) + 1)
    lengths[driven] = np.maximum(lengths[driven], T("lu", 1.5) * span / scale[driven])
    return Prior(lengthscale=(lengths, T("ls",1.0)), signal=(T("sf",1.5), T("sfs",1.0)), slope=(T("sl",0.3), T("sls",1.0)))


def _standardisation(
    backbone: Backbone, points: Array, options: ModelOptions
) -> tuple[Array, Array]:
    """The mean and spread, (D,), of the GP inputs; an input's spread has a floor."""
    shift, scale = points.mean(axis=0), points.std(axis=0)
    low, high = backbone.process.bounds
    driven = slice(backbone.states, backbone.inputs.stop)
    floor = np.tile(options.input_floor * (high - low), len(backbone.lags) + 1)
    scale[driven] = np.maximum(scale[driven], floor)
    return shift, np.where(scale > 1e-10 * np.abs(shift), scale, 1.0)
