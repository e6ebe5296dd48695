"""What a learning run is held against: the first policy, and control with the true equations."""

from dataclasses import replace

from ..plants.plant import Plant
from ..reference.full_model import FullModelNMPC
from ..reference.schedule import Schedule
from .case import Case
from .run import Run, drawn_plant, run_batch

FIRST_POLICY, FULL_MODEL = "first policy", "full-model NMPC"


def why_no_full_model(case: Case) -> str | None:
    """A sentence on why the case has no full-model benchmark, or None if it has one."""
    try:
        _equations(case).symbolic(len(case.process.inputs))
    except ValueError as error:
        return f"There is no full-model benchmark: {error}."
    return None


def benchmark_runs(case: Case, seed: int = 0, batch: int = 0) -> dict[str, Run]:
    """The first policy's run and the full-model NMPC's, by name, under the same noise.

    The second is left out if `why_no_full_model` gives a reason.
    """
    runs = {FIRST_POLICY: run_batch(case, seed=seed, batch=batch)}
    if why_no_full_model(case) is None:
        runs[FULL_MODEL] = full_model_run(case, seed, batch)
    return runs


def full_model_run(
    case: Case,
    seed: int = 0,
    batch: int = 0,
    *,
    horizon: int | None = None,
    knows_draw: bool = True,
) -> Run:
    """One batch under predictive control with the plant's own equations.

    Parameters
    ----------
    case : Case
    seed, batch : int
        The noise and the drawn plant are those that `learn` meets in this batch of this seed.
    horizon : int, optional
        By default 12, or the whole batch if a goal or a limit applies at the end.
    knows_draw : bool
        Whether the controller is told this batch's parameters, or only the nominal ones.
    """
    model = _equations(case)
    if knows_draw:
        model = _equations(replace(case, plant=drawn_plant(case, seed, batch)))
    guess = run_batch(_undisturbed(case)).batch.u
    controller = FullModelNMPC(model, case.process, case.goal, horizon, guess=guess)
    return run_batch(case, controller, seed, batch)


def open_loop_optimum(case: Case) -> Run:
    """The best inputs for the whole batch, planned at once and run with no noise of any kind.

    The optimum is a local one, started from the NMPC's batch. If the solve fails, the run follows
    that batch, and its status and failure count say so. Several goals are scaled by their typical
    changes in that batch. A measured disturbance stays at its value in the plant's `parameters`
    throughout, even one that follows a timetable.
    """
    case = _undisturbed(case)
    plant, guess = _equations(case), full_model_run(case).batch
    planner = FullModelNMPC(plant, case.process, case.goal, case.process.steps, guess=guess.u)
    planner(guess.y[0], None if guess.d is None else guess.d[0])
    assert planner.last is not None
    run = run_batch(case, Schedule(planner.last.inputs))
    return replace(
        run, statuses=tuple(planner.statuses), failures=planner.failures, plans=(planner.last,)
    )


def _equations(case: Case) -> Plant:
    if not isinstance(case.plant, Plant):
        raise ValueError(
            f"the plant must be a Plant, with equations; found {type(case.plant).__name__}"
        )
    return case.plant


def _undisturbed(case: Case) -> Case:
    """The case with nothing left to chance."""
    plant = _equations(case)
    steady = {
        name: lambda rng, steps, value=plant.parameters[name]: [value] * steps
        for name in plant.disturbances
    }
    quiet = replace(plant, noise=0.0, process_noise=0.0, variation={}, disturbances=steady)
    return replace(case, plant=quiet)
