"""A case: all that a learning run on a plant needs."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..plants.rig import Rig
from ..process import Goal, Maximize, Process, Track

Policy = Callable[..., ArrayLike]


@dataclass(frozen=True, eq=False)
class Case:
    """A plant, what a controller may know of it, a goal, and a way to run the first batch.

    Parameters
    ----------
    name : str
    plant : Plant
    process : Process
        Its states and inputs are in the order that the plant uses.
    goal : Maximize or Track
    first_policy : callable
        Makes a fresh policy, such as ``lambda: gl.Schedule([2.0, 55.0])``. A policy is
        ``policy(y) -> u``, or ``policy(y, d)`` if the process has disturbances.
    """

    name: str
    plant: Rig
    process: Process
    goal: Goal
    first_policy: Callable[[], Policy]

    def __post_init__(self) -> None:
        for argument, fits, wanted in (
            ("name", isinstance(self.name, str), "text"),
            ("plant", hasattr(self.plant, "run"), "a Plant"),
            ("process", isinstance(self.process, Process), "a Process"),
            ("goal", isinstance(self.goal, Maximize | Track), "a Maximize or a Track"),
        ):
            if not fits:
                raise ValueError(f"{argument} must be {wanted}; found {getattr(self, argument)!r}")
        self.plant.check(self.process)
        self.goal.weights(self.process.known)
        if isinstance(self.goal, Track):
            self.goal.profile(self.process.steps)
        refusal = (
            "first_policy must make a fresh policy when called with no arguments, as "
            f"`lambda: gl.Schedule([...])` does; found {self.first_policy!r}"
        )
        try:
            policy = self.first_policy()
        except TypeError as error:
            raise ValueError(f"{refusal}, which gave {error!r}") from error
        if not callable(policy):
            raise ValueError(refusal)


def check_case(case: object) -> None:
    """Refuse what is no `Case`, such as its name or the function that makes it."""
    if not isinstance(case, Case):
        raise ValueError(f"case must be a Case, such as gl.cases.reactor(); found {case!r}")
