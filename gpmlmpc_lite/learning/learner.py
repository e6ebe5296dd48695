"""The loop between batches: take in data, refit, and hand out a controller."""

from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array, as_count, check_choice
from ..control.controller import SOLVERS, Controller
from ..control.experience import Experience
from ..dynamics import Dynamics, fit_dynamics
from ..dynamics.backbone import PriorModel
from ..dynamics.forecaster import Forecaster
from ..dynamics.propagation import propagate
from ..dynamics.records import check_batch, low_pass
from ..dynamics.snapshot import guess_memory, lasting_variance
from ..files.archive import DAMAGE, damaged, read_archive, write_archive
from ..files.atomic import PathLike
from ..process import Batch, Goal, Maximize, Process, Track
from . import storage
from .recipe import Recipe


class Learner:
    """Learns to control a process from its batches, without its equations.

    Parameters
    ----------
    process : Process
    goal : Maximize or Track
    seed : int
        Every random draw comes from it and from the number of batches told so far.
    recipe : "default", "paper" or Recipe
    solver : "sqp" or "ipopt"
    trainer : "native" or "gpy"
        The second of each is the paper's toolchain: far slower, and a check on the first.
    prior : callable, optional
        A rough model, ``prior(x, u) -> x_next`` over the known states, or ``prior(x, u, d)`` if
        there are disturbances. The GPs then learn what it gets wrong.

    Attributes
    ----------
    batches : tuple of Batch
        All that it has been told.
    """

    def __init__(
        self,
        process: Process,
        goal: Goal,
        seed: int = 0,
        recipe: str | Recipe = "default",
        solver: str = "sqp",
        trainer: str = "native",
        *,
        prior: PriorModel | None = None,
    ) -> None:
        if not isinstance(process, Process):
            raise ValueError(f"process must be a Process; found {type(process).__name__}")
        if not isinstance(goal, Maximize | Track):
            raise ValueError(f"goal must be a Maximize or a Track; found {goal!r}")
        goal.weights(process.known)
        if isinstance(goal, Track):
            goal.profile(process.steps)
        check_choice("solver", solver, SOLVERS)
        check_choice("trainer", trainer, ("native", "gpy"))
        if prior is not None and not callable(prior):
            raise ValueError(f"prior must be a function, prior(x, u) -> x_next; found {prior!r}")
        if prior is not None and solver != "sqp":
            raise ValueError(f"a prior model needs solver='sqp'; found solver={solver!r}")
        self.process, self.goal, self.seed = process, goal, as_count("seed", seed, at_least=0)
        self.recipe = recipe if isinstance(recipe, Recipe) else Recipe.named(recipe)
        self.solver, self.trainer, self.prior = solver, trainer, prior
        self.batches: tuple[Batch, ...] = ()
        self._model: Dynamics | None = None
        self._kept_forecaster: Forecaster | None = None

    @property
    def model(self) -> Dynamics:
        """The fitted model."""
        if self._model is None:
            raise ValueError("the learner needs data first: call tell(batch); found no batches")
        return self._model

    def tell(self, batch: Batch, *more: Batch) -> None:
        """Add one or more batches and refit. If they are refused, nothing changes."""
        batches = (*self.batches, batch, *more)
        self._model = fit_dynamics(
            self.process,
            batches,
            self.recipe,
            self.seed,
            trainer=self.trainer,
            prior=self.prior,
            previous=self._model,
        )
        self.batches = batches

    def controller(self) -> Controller:
        """A fresh controller, for one batch."""
        return Controller(
            self.model,
            self.goal,
            self.recipe,
            solver=self.solver,
            experience=Experience.of(self.process, self.batches),
            rng=np.random.default_rng([self.seed, len(self.batches)]),
        )

    def predict(
        self,
        y_now: ArrayLike,
        u_plan: ArrayLike,
        *,
        d: ArrayLike | None = None,
        u_past: ArrayLike | None = None,
        method: str = "taylor",
        noise: bool = False,
    ) -> tuple[Array, Array]:
        """The mean and variance, each (N + 1, known states), from the present sample on.

        States from the lab begin at their usual value at the start of a batch. If you have the
        batch so far, `forecast` is more accurate.

        Parameters
        ----------
        y_now : (measured states,) array
        u_plan : (N, inputs) array
        d : (N, disturbances) array
            Needed if the process has measured disturbances.
        u_past : (T, inputs) array, optional
            The inputs so far in this batch. Without them, a model with memory guesses their
            effect from `y_now` and the first inputs of the plan.
        method : {"taylor", "full", "mean", "exact", "monte_carlo"}
            How uncertainty passes from step to step: to first order and state by state, as in
            the paper; to first order with the states' correlations, as in the default controller;
            not at all; by exact moment matching; or by 2,000 seeded samples.
        noise : bool
            By default the variance is the model's own doubt, from a start that is known exactly.
            With `noise=True` it is that of future measurements, given a noisy `y_now`; if the
            batches are long, also given that this one's offset from the others is unknown.
        """
        model, process = self.model, self.process
        y = as_array("y_now", y_now, (len(process.online),))
        u, outside = self._plan(u_plan, d)
        drive, backbone, forecaster = np.hstack([u, outside]), model.backbone, self._forecaster()
        count = backbone.states
        state = np.concatenate([model.start, backbone.rest])
        state[[process.known.index(name) for name in process.online]] = y
        memory_doubt = np.zeros((len(backbone.rest),) * 2)
        if u_past is not None:
            past, low = as_array("u_past", u_past, ("T", len(process.inputs))), process.bounds[0]
            # One more row stands for the present, whose own input the memory does not yet hold.
            copies = low_pass(np.vstack([past, low]), low, backbone.lags)
            state[count:] = np.ravel([copy[-1] for copy in copies])
        elif backbone.lags and len(drive):
            state[count:], memory_doubt = guess_memory(forecaster, state[:count], drive[0])
        start = model.sensor_noise * bool(noise)
        mean, covariance = propagate(
            model, state, start, drive, method, noise=noise, seed=self.seed
        )
        variance = covariance.diagonal(0, 1, 2).copy()
        if model.smoothed:  # Otherwise the noise of each step already holds the sensor's.
            variance[1:] += start
        if noise and forecaster.long and method != "mean":
            variance += lasting_variance(forecaster, state, drive, memory_doubt)
        return mean, variance

    def forecast(
        self, so_far: Batch, u_plan: ArrayLike, *, d: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """The mean and variance of measurements, each (N + 1, known states), from the present on.

        This is the forecast that `validate` scores. A Kalman filter over the batch so far finds
        the state and how this batch differs from the others. If the learner has been told several
        long batches, the variance is scaled to the errors of such forecasts on them.

        Parameters
        ----------
        so_far : Batch
            This batch from its start; the last measurement is the present. It may have gaps,
            and the lab values that have come back so far.
        u_plan : (N, inputs) array
        d : (N, disturbances) array
            Needed if the process has measured disturbances.
        """
        forecaster, process = self._forecaster(), self.process
        check_batch(process, so_far)
        u, outside = self._plan(u_plan, d)
        whole = Batch(
            np.pad(so_far.y, ((0, len(u)), (0, 0)), constant_values=np.nan),
            np.vstack([so_far.u, u]),
            None if so_far.d is None else np.vstack([so_far.d, outside]),
            lab={name: np.append(v, np.full(len(u), np.nan)) for name, v in so_far.lab.items()},
            gaps=True,
        )
        (mean,), (variance,), _ = forecaster([(whole, np.array([len(so_far.u)]))], len(u))
        if np.isnan(mean[0]).any():
            raise ValueError("so_far must have a recent complete measurement; found only gaps")
        return mean, variance

    def _plan(self, u_plan: ArrayLike, d: ArrayLike | None) -> tuple[Array, Array]:
        u = as_array("u_plan", u_plan, ("N", len(self.process.inputs)))
        shape = (len(u), len(self.process.disturbances))
        return u, as_array("d", np.empty((len(u), 0)) if d is None else d, shape)

    def _forecaster(self) -> Forecaster:
        if self._kept_forecaster is None or self._kept_forecaster.model is not self.model:
            self._kept_forecaster = Forecaster(self.model, self.batches)
        return self._kept_forecaster

    def save(self, path: PathLike) -> None:
        """Write the process, goal, recipe, data, model and seed to one file, atomically.

        The file is a zip of JSON and plain arrays, never a pickle. A `prior` model is code and is
        not saved: give it to `load` again.
        """
        header = storage.pack_task(self.process, self.goal)
        header |= {"recipe": asdict(self.recipe), "seed": self.seed, "solver": self.solver}
        header |= {"trainer": self.trainer, "prior": self.prior is not None, "model": None}
        header["batches"], arrays = storage.pack_batches(self.batches)
        if self._model is not None:
            header["model"], fitted = storage.pack_model(self._model)
            arrays |= fitted
        write_archive(path, header, arrays)

    @classmethod
    def load(cls, path: PathLike, *, prior: PriorModel | None = None) -> "Learner":
        """Open a saved learner, which goes on exactly as the original would have."""
        header, arrays = read_archive(path)
        if bool(header.get("prior")) != (prior is not None):
            saved = "with a prior model, so load needs it too" if prior is None else "without one"
            raise ValueError(f"{path} was saved {saved}; found prior={prior!r}")
        try:
            process, goal = storage.unpack_task(header)
            recipe, tools = storage.unpack_recipe(header), (header["solver"], header["trainer"])
            learner = cls(process, goal, header["seed"], recipe, *tools, prior=prior)
            learner.batches = storage.unpack_batches(header["batches"], arrays)
            if learner.batches:
                learner._model = storage.unpack_model(header["model"], arrays, process, prior)
        except DAMAGE as error:
            raise damaged(path, error) from None
        return learner
