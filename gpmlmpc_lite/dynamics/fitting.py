"""From batches to a model."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..gp import Prior, Scaling, SparseGP
from ..process import Batch, Process
from .backbone import Backbone, PriorModel
from .memory import choose_memory
from .model import Dynamics
from .offsets import are_long, fit_offsets
from .options import ModelOptions
from .records import Records, check_batch
from .smoother import smooth
from .stack import GPStack

_FIRST_ROUNDS = 3  # Of smoothing and fitting. Later fits start from a model, and need one.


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
    smoothing, x_k is the measurement y_k. With it, smoothing and fitting take turns: the GP's input
    is the Kalman filter's x_k, and the backbone's is the smoother's. (The smoother's x_k has seen
    the noise in y_{k+1}; as an input it would let the GP explain that noise, and the model would
    turn unstable.) The target keeps the raw y_{k+1}, so the model is not trained on its own
    predictions, except between lab samples. A `previous` model gives the search its start.

    With smoothing, batches that are long or clearly differ also take turns with an offset each;
    see `offsets`.
    """
    options = options or ModelOptions()
    if not batches:
        raise ValueError("batches must hold at least one Batch; found none")
    for batch in batches:
        check_batch(process, batch)
    lags = choose_memory(process, batches) if options.memory is None else options.memory
    if previous is not None and previous.backbone.lags != lags:
        previous = None
    backbone = Backbone(process, options.targets == "increments", lags, prior)
    records = Records.of(backbone, batches)

    from_lab = np.isin(process.known, process.lab)
    whole = ~np.isnan(records.y[:, :, ~from_lab].sum(axis=2))
    usable = whole[:, :-1] & whole[:, 1:] & records.linked
    if not usable.any():
        raise ValueError("the batches must hold two complete samples in a row; found none")
    shift, scale = _standardisation(backbone, records.points(records.filled)[usable], options)
    spread = scale[: backbone.states]
    steps = np.diff(records.filled, axis=1)[usable]
    change = steps.T @ steps / len(steps) + np.diag((1e-6 * spread) ** 2)
    start = np.nanmean([records.filled[0, 0], *records.firsts], axis=0)
    priors = _priors(backbone, scale) if options.priors else None

    model, states = previous, records.filled
    owners = records.owner[np.nonzero(usable)[0]]
    offsets = np.zeros((len(batches), backbone.states))
    may_differ = options.smoothing and len(batches) > 1
    differ = may_differ and are_long(process, batches)
    remaining = _FIRST_ROUNDS if options.smoothing and (previous is None or differ) else 1
    while remaining:
        remaining -= 1
        if options.smoothing:
            smoothed = smooth(records, model, states, spread, change.diagonal())
            states = smoothed.states
        points = records.points(states)[usable]
        following = np.where(np.isnan(records.y), states, records.y)[:, 1:][usable]
        targets = following - backbone(points)[:, : backbone.states] - offsets[owners]
        if not np.isfinite(targets).all():
            raise ValueError("prior must return finite states on the batches' data; found NaN")
        if options.smoothing:
            points = records.points(smoothed.filtered)[usable]
        y_shift = targets.mean(axis=0)
        # A steady change is as much a scale for what inputs might do as a varying one.
        size = targets.std(axis=0) if options.targets == "levels" else np.sqrt((targets**2).mean(0))
        y_scale = np.maximum(size, 1e-6 * spread)
        gps = [
            SparseGP(
                options.inducing,
                seed,
                linear=options.linear,
                prior=priors,
                trainer=trainer,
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
            len(batches),
            tuple(gp.hyperparameters for gp in gps),
        )
        if differ and remaining:
            offsets, _ = fit_offsets(stack, points, targets, owners, offsets)
        elif may_differ and not differ and not remaining:
            offsets, differ = fit_offsets(stack, points, targets, owners, offsets)
            remaining = _FIRST_ROUNDS - 1 if differ else 0
    assert model is not None
    return model


def _priors(backbone: Backbone, scale: Array) -> Prior:
    """Log-normal priors that expect a smooth, nearly linear response; in standardised units.

    An input's length scale is expected to exceed its range however little it has moved, so that
    what one move teaches carries over to the next.
    """
    lengths = np.full(len(scale), 10.0)
    driven = slice(backbone.states, backbone.inputs.stop)
    span = np.tile(np.ptp(backbone.process.bounds, axis=0), len(backbone.lags) + 1)
    lengths[driven] = np.maximum(lengths[driven], 1.5 * span / scale[driven])
    return Prior(lengthscale=(lengths, 0.7), signal=(1.5, 1.0), slope=(0.3, 1.0))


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
