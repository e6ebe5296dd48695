"""The loop of Tan, Mitsos and Cramer, with nothing added that the paper does not describe."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..dynamics import fit_dynamics
from ..learning import Recipe
from ..process import Batch, Track
from ..reference.pi import PI
from ..simulation import cases
from ..simulation.metrics import score
from ..simulation.run import run_batch


@dataclass(frozen=True)
class Reading:
    """One reading of the paper. The defaults are the most literal.

    Attributes
    ----------
    goal : "economic" or "tracking"
    chance : bool
        False constrains the mean only.
    standardised : bool
        Pose the problem in the GPs' standardised variables, so that α = 1000 is the price of a
        standard deviation of a temperature in standard deviations of the goal.
    shared : bool
        Give each limit one slack for the whole horizon. False gives it one for each step.
    input_floor : float
        The least scale of an input, as a share of its range. At 0, an input that never moved is
        divided by 1 in its own units.
    first_feed : float
        The feed of batch 0, in kg/h.
    """

    goal: str = "economic"
    chance: bool = True
    standardised: bool = False
    shared: bool = True
    input_floor: float = 0.0
    first_feed: float = 5000.0


def literal_rows(reading: Reading, batches: int, seed: int) -> Iterator[dict]:
    """A row for each batch as it ends: its scores, its feeds and IPOPT's iterations for a solve.

    The GPs are fitted afresh to all the data before each batch, by the native trainer: it
    maximises the same bound as GPy, in a hundredth of the time.
    """
    from .literal_controller import LiteralController, Programme  # CasADi is slow to import.

    case = cases.reactor(reading.goal)
    process, (goal,) = case.process, case.goals
    options = Recipe.named("paper").replace(input_floor=reading.input_floor)
    nominal = {"m_dot_F": reading.first_feed, "T_M_in": 90.0, "T_AWT_in": 70.0}
    first = PI(process, Track("T_R", 90.0), "T_M_in", kp=114.0, ki=0.3, nominal=nominal)
    run, iterations = run_batch(case, first, seed), 0
    data: list[Batch] = []
    for number in range(batches + 1):
        if number:
            model = fit_dynamics(process, data, options, seed)
            programme = Programme(
                model,
                goal,
                chance=reading.chance,
                standardised=reading.standardised,
                shared=reading.shared,
            )
            controller = LiteralController(programme, process.bounds, run.batch.u[0])
            run, iterations = run_batch(case, controller, seed, number), controller.iterations
        data.append(run.batch)
        feed = run.batch.u[:, 0]
        yield {
            "batch": number,
            "product": run.x[-1, process.states.index("m_P")],
            **score(case, run),
            "least_feed": feed.min(),
            "mean_feed": feed.mean(),
            "most_feed": feed.max(),
            "iterations": iterations / process.steps,
        }
