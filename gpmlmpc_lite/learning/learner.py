"""The loop between batches: take in data, refit, and hand out a controller."""

import warnings
from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..checks import Array, as_count, check_choice
from ..control.controller import Controller
from ..control.extras import corrected
from ..control.outcomes import Outcome, review
from ..control.planner import Solver
from ..control.problem import Problem
from ..control.sqp import SQPSolver
from ..control.trust_region import Reference, never_moved, schedule_of
from ..dynamics import Dynamics, fit_dynamics
from ..dynamics.forecast import filtered_states, forecast, replay
from ..dynamics.nominal import PriorModel
from ..dynamics.prediction import Query, predict
from ..files import learner as storage
from ..files.archive import DAMAGE, damaged, read_archive, write_archive
from ..files.atomic import PathLike
from ..labels import by_name
from ..process import Batch, Goals, Maximize, Process, as_goals
from ..series import check_batch
from ..supervision import notices
from ..supervision.screening import SetAside, screen
from ..supervision.verdict import Judge
from .recipe import Recipe

_RADIUS_WITH_PRIOR = 4.0  # A prior model knows something of where no batch has been.


def _ipopt(problem: Problem) -> Solver:
    from ..reference.ipopt import IpoptSolver  # It loads CasADi.

    return IpoptSolver(problem)


SOLVERS = {"sqp": SQPSolver, "ipopt": _ipopt}


class Learner:
    """Learns to control a process from its batches, without its equations.

    Parameters
    ----------
    process : Process
    goal : Maximize or Track, or a list of them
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
        All that it has been told, whole.
    set_aside : tuple
        The wild and frozen readings among them that the model is not fitted to. Each has a
        ``batch``, a first ``sample`` and a ``last``, a ``state``, a ``value`` and a ``reason``.
    """

    def __init__(
        self,
        process: Process,
        goal: Goals,
        seed: int = 0,
        recipe: str | Recipe = "default",
        solver: str = "sqp",
        trainer: str = "native",
        *,
        prior: PriorModel | None = None,
    ) -> None:
        if not isinstance(process, Process):
            raise ValueError(f"process must be a Process; found {type(process).__name__}")
        goals = as_goals(goal, process)
        check_choice("solver", solver, SOLVERS)
        check_choice("trainer", trainer, ("native", "gpy"))
        if prior is not None and not callable(prior):
            raise ValueError(f"prior must be a function, prior(x, u) -> x_next; found {prior!r}")
        if prior is not None and solver != "sqp":
            raise ValueError(f"a prior model needs solver='sqp'; found solver={solver!r}")
        self._process, self.seed = process, as_count("seed", seed, at_least=0)
        self.goal: Goals = goals if isinstance(goal, list | tuple) else goal
        self.recipe = recipe if isinstance(recipe, Recipe) else Recipe.named(recipe)
        self.solver, self.trainer, self.prior = solver, trainer, prior
        self.batches: tuple[Batch, ...] = ()
        self.set_aside: tuple[SetAside, ...] = ()
        self._screened: tuple[Batch, ...] = ()
        self._expectations: tuple[Array, ...] = ()
        self._model: Dynamics | None = None

    @property
    def process(self) -> Process:
        """The process. Assign another for new limits or bounds, which the next controller keeps.

        Its states, inputs, instruments and sampling time must stay those that the batches have.
        """
        return self._process

    @process.setter
    def process(self, process: Process) -> None:
        if not isinstance(process, Process):
            raise ValueError(f"process must be a Process; found {type(process).__name__}")
        for name in ("states", "inputs", "online", "lab", "disturbances", "dt"):
            ours, theirs = (getattr(each, name) for each in (self._process, process))
            if (ours != theirs) if name == "dt" else (tuple(ours) != tuple(theirs)):
                raise ValueError(
                    f"the new process must have the same {name.replace('online', 'measured')}, "
                    f"{ours}; found {theirs}. Another plant needs a new Learner"
                )
        as_goals(self.goal, process)
        if (model := self._model) is not None and process.delays != self._process.delays:
            self._model = self._fit(process, self._screened, None)
        elif model is not None:
            self._model = replace(model, nominal=replace(model.nominal, process=process))
        self._process = process

    @property
    def model(self) -> Dynamics:
        """The fitted model."""
        if self._model is None:
            raise ValueError("the learner needs data first: call tell(batch); found no batches")
        return self._model

    @property
    def delays(self) -> dict[str, float]:
        """The dead time of each input, in seconds, as declared or as found in the data."""
        samples = zip(self.process.inputs, self.model.drive.delays, strict=True)
        return {name: count * self.process.dt for name, count in samples}

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        """For each batch: its trust region, the predicted and the achieved result, and the best."""
        return self._review(self._judge()) if self.batches else ()

    def tell(self, batch: Batch, *more: Batch) -> None:
        """Add one or more batches and refit. If they are refused, nothing changes.

        It warns of a limit that a batch violated, of a verdict that its readings leave open, and of
        several batches in a row that bring none of the promised gain. It also warns of readings
        that it sets aside, of inputs far outside their bounds, and of a new log scale.
        """
        new = [check_batch(self.process, each) for each in (batch, *more)]
        numbers = range(len(self.batches), len(self.batches) + len(new))
        self._refit((*self.batches, *new), numbers, self._model, None)

    def amend(self, number: int, batch: Batch) -> None:
        """Replace the record of a batch that was told, as when its lab values come back, and refit.

        `number` counts as in `withdraw`. It warns as `tell` does.
        """
        number, batches = self._index(number), list(self.batches)
        batches[number] = check_batch(self.process, batch)
        self._refit(tuple(batches), [number], self._model, self._expectations)

    def withdraw(self, number: int) -> Batch:
        """Take a batch out and refit without it. Returns the batch; later ones move up by one.

        `number` counts from 0, or back from the end if it is negative, as in ``batches[number]``.
        """
        number, batches, expected = (
            self._index(number),
            list(self.batches),
            list(self._expectations),
        )
        withdrawn, _ = batches.pop(number), expected.pop(number)
        self._refit(tuple(batches), [], None, tuple(expected))
        return withdrawn

    def controller(self, *, so_far: Batch | None = None) -> Controller:
        """A fresh controller, for one batch.

        To take over a batch that is under way, as after a crash, give its record `so_far`. The
        first call is then for the last row of ``so_far.y``.
        """
        model, outcomes = self.model, self.outcomes
        best = outcomes[-1].best
        if self.recipe.correction:
            batch = _first_steps(self._screened[best], self.process.steps)
            model = corrected(model, batch, filtered_states(model, batch))
        controller = Controller(
            model,
            as_goals(self.goal, self.process),
            self.recipe,
            make_solver=SOLVERS[self.solver],
            batches=self._screened,
            reference=self._reference(outcomes),
            rng=np.random.default_rng([self.seed, len(self.batches)]),
        )
        if so_far is not None:
            controller.resume(check_batch(self.process, so_far))
        return controller

    def _index(self, number: int) -> int:
        count = len(self.batches)
        if as_count("number", number, at_least=-count) >= count:
            raise ValueError(f"number must name one of the {count} batches; found {number}")
        return int(number) % count

    def _refit(
        self,
        batches: tuple[Batch, ...],
        new: Sequence[int],
        start: Dynamics | None,
        expectations: tuple[Array, ...] | None,
    ) -> None:
        """Make `batches` the learner's own, and say what there is to say of those that are `new`.

        All is worked out on a copy, so that an error, or a warning that is turned into one, leaves
        the learner as it was.
        """
        after = copy(self)
        after.batches, (after._screened, after.set_aside) = batches, self._screen(batches)
        for number in new:
            for sentence in notices.far_outside(self.process, batches[number], number):
                warnings.warn(sentence, stacklevel=3)
        for reading in after.set_aside if new else ():
            if reading not in self.set_aside:
                warnings.warn(str(reading), stacklevel=3)
        if expectations is None:
            expectations = self._expectations + tuple(self._expect(after._screened[i]) for i in new)
        after._expectations = expectations
        after._model = self._fit(self.process, after._screened, start) if batches else None
        for sentence in after._notices(new, self._model) if new else ():
            warnings.warn(sentence, notices.Notice, stacklevel=3)
        vars(self).update(vars(after))

    def _notices(self, new: Sequence[int], before: Dynamics | None) -> list[str]:
        sentences = notices.on_log_scales(self.model, before)
        if not self.recipe.supervise:
            return sentences
        judge = self._judge()
        for number in new:
            verdict, has_result = judge.verdicts[number], judge.has_result(number)
            sentences += notices.on_batch(self.process, number, verdict, has_result)
        return sentences + notices.on_progress([each.stalled for each in self._review(judge)])

    def _screen(self, batches: tuple[Batch, ...]) -> tuple[tuple[Batch, ...], tuple[SetAside, ...]]:
        return screen(self.process, batches) if self.recipe.supervise and batches else (batches, ())

    def _fit(self, process: Process, batches: Sequence[Batch], start: Dynamics | None) -> Dynamics:
        tools: dict[str, Any] = {"trainer": self.trainer, "prior": self.prior, "previous": start}
        return fit_dynamics(process, batches, self.recipe, self.seed, **tools)

    def _expect(self, batch: Batch) -> Array:
        """The states that the present model predicts for a batch that it has not been told."""
        process = self.process
        if self._model is None:
            return np.empty((0, len(process.known)))
        # Under feedback a plant may be held where it is unstable, and no model could then follow
        # a whole batch from its inputs alone.
        tracking = not all(isinstance(goal, Maximize) for goal in as_goals(self.goal))
        stretch = self.recipe.horizon if tracking else process.steps
        return replay(self._model, _first_steps(batch, process.steps), stretch)

    def _judge(self) -> Judge:
        return Judge(self.model, as_goals(self.goal, self.process), self._screened)

    def _review(self, judge: Judge) -> tuple[Outcome, ...]:
        radius = self.recipe.trust_region
        if radius is not None and self.prior is not None:
            radius *= _RADIUS_WITH_PRIOR
        return review(judge, self._expectations, radius)

    def _reference(self, outcomes: Sequence[Outcome]) -> Reference:
        model, process = self.model, self.process
        best = outcomes[-1].best if self.recipe.trust_region else len(outcomes) - 1
        # A batch that was cut short or went unobserved has not shown how near it would come.
        shown = [each.verdict != "unknown" and not np.isnan(each.achieved) for each in outcomes]
        cautious = int(np.argmax(np.where(shown, [each.margin for each in outcomes], -np.inf)))
        return Reference(
            inputs=schedule_of(model, self.batches[best]),
            states=filtered_states(model, _first_steps(self._screened[best], process.steps)),
            radius=outcomes[-1].next_radius,
            cautious=schedule_of(model, self.batches[cautious]),
            unmoved=never_moved(process, self.batches),
        )

    def predict(
        self,
        y_now: Any,
        u_plan: Any,
        *,
        d: Any = None,
        u_past: Any = None,
        method: str | None = None,
        noise: bool = False,
    ) -> tuple[Array, Array]:
        """The mean and variance, each (N + 1, known states), from the present sample on.

        States from the lab begin at their usual value at the start of a batch. If you have the
        batch so far, `forecast` is more accurate. A dict, Series or DataFrame is matched by name.

        Parameters
        ----------
        y_now : (measured states,) array
        u_plan : (N, inputs) array
        d : (N, disturbances) array
            Needed if the process has measured disturbances.
        u_past : (T, inputs) array, optional
            The inputs so far in this batch. Without them, a model with filtered inputs guesses
            their effect from `y_now` and the first inputs of the plan, one with dead time takes
            those inputs to have held before, and events at fixed times of the batch are left out.
        method : {"taylor", "full", "mean", "exact", "monte_carlo"}, optional
            By default the variance is the controller's own, in which the model's errors add up
            along the plan; for a model without smoothing it is "taylor". Each named method takes
            the errors of different steps to be independent. It passes uncertainty on to first
            order and state by state, as in the paper; to first order with the states'
            correlations; not at all; by exact moment matching; or by 2,000 seeded samples.
        noise : bool
            By default the variance is the model's own, from a start that is known exactly.
            With `noise=True` it is that of future measurements, given a noisy `y_now`. It then
            holds the process noise too, and what comes of not knowing this batch's offset.
        """
        y = by_name("y_now", y_now, self.process.online)
        past = None if u_past is None else by_name("u_past", u_past, [*self.process.inputs], "T")
        start = Query(y, *self._plan(u_plan, d), past)
        return predict(self.model, self._screened, self.recipe, start, method, noise, self.seed)

    def forecast(self, so_far: Batch, u_plan: Any, *, d: Any = None) -> tuple[Array, Array]:
        """The mean and variance of measurements, each (N + 1, known states), from the present on.

        This is the forecast that `validate` scores. The controller's own estimator follows the
        batch so far, to find the state and how this batch differs from the others. The variance is
        the one that the controller would give this plan, plus the sensors' noise.

        Parameters
        ----------
        so_far : Batch
            This batch from its start; the last measurement is the present. It may have gaps,
            and the lab values that have come back so far.
        u_plan : (N, inputs) array
        d : (N, disturbances) array
            Needed if the process has measured disturbances.
        """
        model, so_far = self.model, check_batch(self.process, so_far)
        u, outside = self._plan(u_plan, d)
        whole = Batch(
            np.pad(so_far.y, ((0, len(u)), (0, 0)), constant_values=np.nan),
            np.vstack([so_far.u, u]),
            None if so_far.d is None else np.vstack([so_far.d, outside]),
            lab={name: np.append(v, np.full(len(u), np.nan)) for name, v in so_far.lab.items()},
            gaps=True,
        )
        start = (whole, np.array([len(so_far.u)]))
        (mean,), (variance,) = forecast(model, self.recipe, [start], len(u))
        if np.isnan(mean[0]).any():
            raise ValueError("so_far must have a recent complete measurement; found only gaps")
        return mean, variance

    def _plan(self, u_plan: Any, d: Any) -> tuple[Array, Array]:
        u = by_name("u_plan", u_plan, [*self.process.inputs], "N")
        outside = np.empty((len(u), 0)) if d is None else d
        return u, by_name("d", outside, self.process.disturbances, len(u))

    def save(self, path: PathLike) -> None:
        """Write the process, goal, recipe, data, model and seed to one file, atomically.

        The file is a zip of JSON and plain arrays, never a pickle. A `prior` model is code and is
        not saved: give it to `load` again.
        """
        header = storage.pack_task(self.process, self.goal)
        header |= {"recipe": asdict(self.recipe), "seed": self.seed, "solver": self.solver}
        header |= {"trainer": self.trainer, "prior": self.prior is not None, "model": None}
        header["batches"], arrays = storage.pack_batches(self.batches)
        arrays |= storage.pack_expectations(self._expectations)
        if self._model is not None:
            header["model"], fitted = storage.pack_model(self._model)
            arrays |= fitted
        write_archive(path, header, arrays)

    @classmethod
    def load(cls, path: PathLike, *, prior: PriorModel | None = None) -> "Learner":
        """Open a saved learner. In the same release, it goes on exactly as the original would."""
        header, arrays = read_archive(path)
        if bool(header.get("prior")) != (prior is not None):
            saved = "with a prior model, so load needs it too" if prior is None else "without one"
            raise ValueError(f"{path} was saved {saved}; found prior={prior!r}")
        try:
            process, goal = storage.unpack_task(header)
            recipe = Recipe(**storage.unpack_options(header))
            tools = header["solver"], header["trainer"]
            learner = cls(process, goal, header["seed"], recipe, *tools, prior=prior)
            learner.batches = storage.unpack_batches(header["batches"], arrays)
            if learner.batches:
                learner._model = storage.unpack_model(
                    header, arrays, process, learner.batches, prior
                )
                learner._screened, learner.set_aside = learner._screen(learner.batches)
                learner._expectations = storage.unpack_expectations(arrays, learner.model)
        except DAMAGE as error:
            raise damaged(path, error) from None
        return learner


def _first_steps(batch: Batch, steps: int) -> Batch:
    """The batch without what was recorded after its first `steps`."""
    return replace(
        batch,
        y=batch.y[: steps + 1],
        u=batch.u[:steps],
        d=None if batch.d is None else batch.d[:steps],
        lab={name: values[: steps + 1] for name, values in batch.lab.items()},
    )
