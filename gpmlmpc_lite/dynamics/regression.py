"""The paper's fit: a sparse GP for each state, by regression on one-step targets."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..gp import Prior, Scaling, SparseGP
from ..identification.log_scales import warp
from ..series import at_times
from .drive import Drive
from .model import Dynamics
from .nominal import NominalModel
from .options import ModelOptions
from .records import Records
from .stack import GPStack
from .weights import Weights

# Log-normal priors, each (median, sigma), that expect a smooth and nearly linear response. They are
# in standard deviations of the GP's inputs, and in typical targets.
_LENGTH_SCALE, _SIGNAL, _SLOPE = (6.0, 0.7), (1.5, 1.0), (0.3, 1.0)
_INPUT_LENGTH_SCALE = 1.5  # ranges, however little it has moved: one move teaches of the next
# Real logs are often sampled much faster than the plant moves. Neighbouring errors are then alike,
# and a fit that counts each as news becomes sure of detail that does not carry to another batch.
_READINGS = 75  # a batch: about two for each knot of the term in time
_LONGEST_STRIDE = 12  # so that each piece of a long batch keeps some twenty readings
_KNOTS = 40  # of the term in time, at most


def time_basis(steps: int) -> Array:
    """b(k), (steps, G): hat functions on evenly spaced knots, which interpolate linearly."""
    knots = np.linspace(0, steps - 1, min(steps, _KNOTS))
    distance = np.abs(np.arange(steps)[:, None] - knots) / max(np.ptp(knots[:2]), 1.0)
    return np.maximum(1 - distance, 0.0)


class Regression:
    """The transitions of some batches, from Z_k to the target y_{k+1} − nominal(Z_k) − V b(k).

    With smoothing, a lab state is a sum of its GP's steps, and is no input of any GP: its few
    samples could not tell the others what it was in between. Nor can they choose its own kernel,
    which stays at the prior's medians.

    Attributes
    ----------
    records : Records
    stride : int
        n, if the batches have n times `_READINGS` usable steps. The regression takes every n-th.
    thinned : Records
        For the filter's fit: one on-line reading in n, so that predictions span 1 to 2n − 1 steps.
    usable : (B, T) array of bool
        The steps whose inputs and on-line readings are all there.
    summed : (S,) array of bool
        The lab states, if they are treated so.
    seen : (D,) array of bool
        The columns of Z that the GPs get.
    timing : (T, G) array
        b(k); empty if there is no term in time.
    gps : list of SparseGP
        Of the last `fit`.
    """

    def __init__(
        self,
        nominal: NominalModel,
        drive: Drive,
        knees: Array,
        records: Records,
        options: ModelOptions,
    ) -> None:
        self.nominal, self.records, self.options = nominal, records, options
        self._drive, self._knees, process, count = drive, knees, nominal.process, nominal.states
        lab = np.isin(process.known, process.lab)
        whole = ~np.isnan(records.y[:, :, ~lab].sum(axis=2))
        self.usable = whole[:, :-1] & whole[:, 1:] & records.recorded
        self.usable &= records.time >= drive.longest_delay
        if not self.usable.any():
            late = ", after the dead time" * bool(drive.longest_delay)
            raise ValueError(
                f"the batches must hold two complete samples in a row{late}; found none"
            )
        each = int(self.usable.sum() / (records.time[:, 0] == 0).sum())
        stride = min(max(each // _READINGS, 1), _LONGEST_STRIDE) if options.smoothing else 1
        self.stride, spaced = stride, records.spaced(stride)
        self.thinned = replace(records, y=np.where(spaced[:, :, None] | lab, records.y, np.nan))
        points = records.points[self.usable]
        self._warped, self._spread = warp(points, knees), _spread(points[:, :count], 0.0)
        self._changes = records.filled[:, 1:][self.usable] - nominal(points)
        if not np.isfinite(self._changes).all():
            found = f"that it raised {nominal.errors[-1]}" if nominal.errors else "NaN"
            raise ValueError(f"prior must return finite states on the batches' data; found {found}")

        ranges = drive.by_column(np.ptp(process.bounds, axis=0), len(process.disturbances))
        ranges = np.concatenate([np.zeros(count), ranges])
        scale = _spread(self._warped, options.input_floor * ranges)
        self._scaling = Scaling(self._warped.mean(axis=0), scale, 0.0, 1.0)
        self.summed = lab & options.smoothing
        self.seen = np.concatenate([~self.summed, np.ones(len(scale) - count, dtype=bool)])
        lengths = np.maximum(_LENGTH_SCALE[0], _INPUT_LENGTH_SCALE * ranges / scale)[self.seen]
        self._prior = (
            Prior((lengths, _LENGTH_SCALE[1]), _SIGNAL, _SLOPE) if options.priors else None
        )
        timed = options.events and options.smoothing
        self.timing = time_basis(process.steps) if timed else np.zeros((0, 0))
        self.gps: list[SparseGP] = []

    def timed_weights(self, model: Dynamics | None) -> Array:
        """V, (S, G), that comes nearest to a `model`'s term in time."""
        if model is None or not self.timing.size:
            return np.zeros((self.nominal.states, self.timing.shape[1]))
        events = at_times(model.events, np.arange(len(self.timing)))
        return np.asarray(np.linalg.lstsq(self.timing, events)[0].T, dtype=float)

    def fit(self, last: Dynamics | None, seed: int, trainer: str) -> Dynamics:
        """The model, trained from the `last` one's hyperparameters and with its term in time."""
        options, seen, scaling = self.options, self.seen, self._scaling
        events = self.timing @ self.timed_weights(last).T
        targets = self._changes - at_times(events, self.records.time[self.usable])
        # A steady change is as much a scale for what inputs might do as a varying one.
        sizes = (
            targets.std(axis=0) if options.targets == "levels" else np.sqrt((targets**2).mean(0))
        )
        self.gps, points = [], self._warped[:: self.stride, seen]
        for i, size in enumerate(np.maximum(sizes, 1e-6 * self._spread)):
            trained = options.nonlinear and not self.summed[i]
            gp = SparseGP(
                options.inducing,
                seed,
                linear=options.linear,
                prior=self._prior,
                trainer=trainer,
                iterations=None if trained else 0,
            )
            start = last.hyperparameters[i] if last and trained else None
            if start is not None and len(start.lengthscales) != seen.sum():
                start = None
            own = Scaling(scaling.x_shift[seen], scaling.x_scale[seen], targets[:, i].mean(), size)
            self.gps.append(gp.fit(points, targets[:: self.stride, i], scaling=own, start=start))
        return self._model(events)

    def _model(self, events: Array) -> Dynamics:
        records, nominal, count = self.records, self.nominal, self.nominal.states
        sources = self._drive.sources(count, len(nominal.process.disturbances))
        gps = GPStack.of(self.gps, self.seen, self._scaling, self._knees, sources)
        steps = np.diff(records.filled, axis=1)[self.usable]
        change = steps.T @ steps / len(steps) + np.diag((1e-6 * self._spread) ** 2)
        begins = records.time[:, 0] == 0
        firsts, read = records.filled[begins, 0], ~np.isnan(records.y[begins]).all(axis=1)
        read |= ~read.any(axis=0)
        return Dynamics(
            nominal=nominal,
            drive=self._drive,
            gps=gps,
            events=events,
            weights=Weights.of(gps.covariance),
            process_noise=gps.noise,
            sensor_noise=gps.noise,
            offset_variance=np.zeros(count),
            drift_variance=np.zeros(count),
            event_variance=np.zeros((count, 0)),
            smoothed=False,
            floor=np.where(np.isfinite(self._knees), 0.0, -np.inf),
            change=change,
            extent=np.maximum(np.ptp(records.filled, axis=(0, 1)), np.sqrt(change.diagonal())),
            start=firsts.mean(axis=0, where=read),
            start_variance=firsts.var(axis=0, where=read),
            batches=int(begins.sum()),
            hyperparameters=tuple(gp.hyperparameters for gp in self.gps),
        )


def _spread(points: Array, least: Array | float) -> Array:
    """Each column's standard deviation, or `least` if that is more; 1 if both are nothing."""
    spread = np.maximum(points.std(axis=0), least)
    return np.where(spread > 1e-10 * np.abs(points.mean(axis=0)), spread, 1.0)
