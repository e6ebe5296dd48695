"""An extended Kalman smoother through the model, which also estimates the two kinds of noise.

Measurement noise sits in a GP's inputs as well as its targets. Regression on noisy inputs flattens
slopes and invents a pull towards the data, which an optimiser then exploits. Smoothed states take
most of that noise out of the inputs.
"""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from .events import at_times
from .model import Dynamics
from .records import Records

_UNKNOWN = 1e6  # The variance, in units of a state's spread, of what nothing is known about.
_NUMBERS_AT_ONCE = 2_000_000  # Bounds the memory of one pass.


@dataclass(frozen=True)
class Smoothed:
    """Smoothed and filtered states, (P, T + 1, S), and the two noise variances, (S,)."""

    states: Array
    filtered: Array
    process_noise: Array
    sensor_noise: Array


def smooth(
    records: Records, model: Dynamics | None, around: Array, scale: Array, change: Array
) -> Smoothed:
    """Smooth the records through `model`, or through a random walk with drift if there is none.

    The model is linearised `around` given states, (P, T + 1, S). `scale`, (S,), is the spread of
    each state and `change`, (S,), the mean square of its one-step change.
    """
    if model is None:
        process, sensor, rounds = change / 4, change / 4, 8
    else:
        # Start afresh from mostly sensor noise: "no sensor noise" is a local optimum that a model
        # fitted to raw measurements would confirm for ever. With too little process noise, the
        # smoothed states would follow the model's errors where the dynamics turn sharply. They
        # cannot do that within one step of a finely sampled batch.
        share = 0.1 if records.is_long else 0.4
        process, sensor, rounds = share * model.gps.noise, 0.8 * model.gps.noise, 2
    pieces, samples, count = records.y.shape
    width = max(1, _NUMBERS_AT_ONCE // (samples * count * max(count, 40)))
    groups = -(-pieces // width)
    states, filtered = np.empty((2, *records.y.shape))
    for first in range(groups):
        group = slice(first, None, groups)
        system = _Linearised(records.take(group), model, around[group], scale)
        # The first group spans the whole record, and settles the noise for the others.
        for _ in range(rounds if first == 0 else 1):
            states[group], filtered[group], more_process, more_sensor = system.run(process, sensor)
            if first == 0:
                sensor = np.maximum(sensor * more_sensor, 1e-6 * change)
                process = np.maximum(process * more_process, 1e-3 * sensor)
    return Smoothed(states, filtered, process, sensor)


class _Linearised:
    """δx⁺ = A δx + b + w for deviations from a reference, in units of each state's spread."""

    def __init__(self, records: Records, model: Dynamics | None, around: Array, scale: Array):
        self.around, self.scale, self.linked = around, scale, records.linked
        self.seen = ~np.isnan(records.y)
        self.y = np.nan_to_num((records.y - around) / scale)
        count, linked = len(scale), self.linked
        self.A = np.zeros((*linked.shape, count, count))
        self.b = np.zeros((*linked.shape, count))
        self.doubt = np.full_like(self.b, _UNKNOWN)
        if not linked.any():
            return
        if model is None:
            steps = np.diff(around, axis=1)[linked]
            self.A[linked], self.doubt[linked] = np.eye(count), 0.0
            self.b[linked] = (steps.mean(axis=0) - steps) / scale
        else:
            following, jacobian, gps = model.linearise(records.points(around)[linked])
            following[:, :count] += at_times(model.events, records.time[linked])
            self.A[linked] = jacobian[:, :count, :count] * scale / scale[:, None]
            self.b[linked] = (following[:, :count] - around[:, 1:][linked]) / scale
            self.doubt[linked] = gps.variance.T / scale**2

    def run(self, process: Array, sensor: Array) -> tuple[Array, Array, Array, Array]:
        """The smoothed and filtered states, and factors by which the two variances should grow.

        Backwards, r is the score of the later measurements with respect to a predicted state and
        N its variance; e and D are the same for a measurement error. The likelihood is stationary
        in a noise variance where Σr² = ΣN (process) or Σe² = ΣD (sensor), hence the factors.
        """
        pieces, samples, count = self.y.shape
        eye = np.eye(count)
        Q = (self.doubt + process / self.scale**2)[..., None] * eye
        R = np.where(self.seen, sensor / self.scale**2, _UNKNOWN**2)[..., None] * eye
        # Where nothing is measured, the first state stays within its spread of the reference.
        P = np.where(self.seen[:, 0], _UNKNOWN, 1e-2)[..., None] * eye
        x, forward = np.zeros((pieces, count, 1)), []
        for k in range(samples):
            inverse = np.linalg.inv(P + R[:, k])
            surprise = inverse @ (self.y[:, k, :, None] - x)
            gain = P @ inverse
            forward.append((x, P, inverse, surprise, gain))
            if k < samples - 1:
                A, keep = self.A[:, k], eye - gain
                x = A @ (x + P @ surprise) + self.b[:, k, :, None]
                P = A @ (keep @ P @ keep.mT + gain @ R[:, k] @ gain.mT) @ A.mT + Q[:, k]
        deviation, causal, r2, e2, Ns, Ds = np.zeros((6, pieces, samples, count))
        r, N = np.zeros_like(x), np.zeros_like(P)
        for k in reversed(range(samples)):
            x, P, inverse, surprise, gain = forward[k]
            if k < samples - 1:
                r2[:, k], Ns[:, k] = r[..., 0] ** 2, N.diagonal(0, 1, 2)
                r, N = self.A[:, k].mT @ r, self.A[:, k].mT @ N @ self.A[:, k]
            e, keep = surprise - gain.mT @ r, eye - gain
            e2[:, k], Ds[:, k] = e[..., 0] ** 2, (inverse + gain.mT @ N @ gain).diagonal(0, 1, 2)
            r, N = r + e, inverse + keep.mT @ N @ keep
            deviation[:, k], causal[:, k] = (x + P @ r)[..., 0], (x + P @ surprise)[..., 0]

        def factor(found: Array, expected: Array) -> Array:
            ratio = (found.sum(axis=(0, 1)) + 1e-9) / (expected.sum(axis=(0, 1)) + 1e-9)
            return np.clip(ratio, 0.1, 10.0)

        states, filtered = self.around + np.array([deviation, causal]) * self.scale
        return states, filtered, factor(r2, Ns), factor(e2, Ds)
