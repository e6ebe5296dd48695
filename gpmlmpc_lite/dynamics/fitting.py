"""From batches to a model."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..gp.linalg import one_thread
from ..identification.dead_time import choose_delays
from ..identification.log_scales import find_knees
from ..process import Batch, Process
from ..series import check_batch, interpolate, measurements
from .drive import Drive
from .evidence import maximise_evidence
from .model import Dynamics
from .nominal import NominalModel, PriorModel
from .options import ModelOptions
from .prior import first_guess
from .records import Records
from .regression import Regression

_LAGS = (1.0, 4.0)  # samples: enough for a slow sensor or actuator
HIDDEN_LAGS = (1.0, 4.0, 16.0)  # where the process has states that are not read on line
_SLOW_LAGS = (16.0, 64.0)  # samples: for walls and sensors, in a batch of very many samples
_SETTLINGS = 9  # times that a slow lag must fit into a batch, or it only mimics the term in time
_ROUNDS, _FIRST_ROUNDS = 2, 3  # Gauss–Newton steps after each regression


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
    """Fit one sparse GP for each known state to `batches`.

    A regression on one-step targets gives each GP its inducing points and length scales. Without
    ``smoothing`` that is the model, as in the paper. With it, the Kalman filter's likelihood then
    fits the weights, the term in time and the noises. A `previous` model gives both their start.
    Without one, both are done twice, so that the length scales come from targets from which the
    term in time has been taken. A linear model has none, and takes the same steps in one run.
    """
    options = options or ModelOptions()
    if not batches:
        raise ValueError("batches must hold at least one Batch; found none")
    batches = [check_batch(process, batch) for batch in batches]
    nominal = NominalModel(process, options.targets == "increments", prior)
    drive, knees = _drive(process, batches, options), _knees(process, batches, options, previous)
    regression = Regression(nominal, drive, knees, Records.of(process, drive, batches), options)
    model = previous if previous is not None and previous.drive == drive else None
    cold = [_FIRST_ROUNDS] * 2 if options.nonlinear else [2 * _FIRST_ROUNDS]
    try:
        with one_thread():
            for rounds in [_ROUNDS] if model or not options.smoothing else cold:
                last, model = model, regression.fit(model, seed, trainer)
                if options.smoothing:
                    model, guess = first_guess(regression, model, last)
                    model = maximise_evidence(model, regression.thinned, guess, rounds, options)
    except np.linalg.LinAlgError as error:
        raise ValueError(f"the model could not be fitted to these batches ({error})") from None
    assert model is not None
    return model


def default_memory(process: Process) -> tuple[float, ...]:
    """The time constants of the filtered inputs, if the recipe leaves them open."""
    quick = HIDDEN_LAGS if len(process.online) < len(process.states) else _LAGS
    return (*quick, *(t for t in _SLOW_LAGS if quick[-1] < t < process.steps / _SETTLINGS))


def _drive(process: Process, batches: Sequence[Batch], options: ModelOptions) -> Drive:
    """The dead times, the filtered inputs, and a clock if some states are not read on line."""
    lags = default_memory(process) if options.memory is None else options.memory
    low = process.bounds[0]
    idle = interpolate(batches[0].u, low)[0]
    rest = np.where(low == 0, 0.0, idle)  # A flow is shut until the batch begins.
    clock = bool(lags) and len(process.online) < len(process.states)
    delays = choose_delays(process, batches, options.find_delays)
    return Drive(delays, tuple(idle.tolist()), lags, tuple(rest.tolist()), clock)


def _knees(
    process: Process, batches: Sequence[Batch], options: ModelOptions, previous: Dynamics | None
) -> Array:
    """The knee of each state's log scale, (S,), or inf."""
    if not options.depletion:
        return np.full(len(process.known), np.inf)
    knees = find_knees([measurements(process, batch) for batch in batches])
    knees[np.isin(process.known, process.lab) & options.smoothing] = np.inf  # No GP sees these.
    if previous is not None:  # An unchanged warp lets the last hyperparameters carry over.
        kept = np.isfinite(knees) & np.isfinite(previous.gps.knees)
        knees[kept] = previous.gps.knees[kept]
    return knees
