"""A case: all that a learning run on a plant needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ..checks import as_count, as_dict, settle
from ..plants.rig import Rig
from ..process import Goal, Goals, Process, as_goals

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
    goal : Maximize or Track, or a list of them
        A list is kept as a tuple.
    first_policy : callable
        Makes a fresh policy, such as ``lambda: gl.Schedule([2.0, 55.0])``. A policy is
        ``policy(y) -> u``, or ``policy(y, d)`` if the process has disturbances.
    symbols : {str: str}, optional
        LaTeX, without dollar signs, for figures to show in place of a name, such as
        ``{"T_c": "T_{cool}"}``. Every other name is shown as plain text.
    lab_samples : int, optional
        How many samples of each batch go to the lab, evenly spaced from its first to its last; 1
        is the last alone. By default all do.
    """

    name: str
    plant: Rig
    process: Process
    goal: Goals
    first_policy: Callable[[], Policy]
    symbols: Mapping[str, str] = field(default_factory=dict)
    lab_samples: int | None = None

    def __post_init__(self) -> None:
        for argument, fits, wanted in (
            ("name", isinstance(self.name, str), "text"),
            ("plant", hasattr(self.plant, "run"), "a Plant"),
            ("process", isinstance(self.process, Process), "a Process"),
        ):
            if not fits:
                raise ValueError(f"{argument} must be {wanted}; found {getattr(self, argument)!r}")
        settle(self, symbols=as_symbols(self.symbols))
        if self.lab_samples is not None:
            as_count("lab_samples", self.lab_samples, at_least=1)
        self.plant.check(self.process)
        goals = as_goals(self.goal, self.process)
        if isinstance(self.goal, list):
            settle(self, goal=goals)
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

    @property
    def goals(self) -> tuple[Goal, ...]:
        """The goal or the goals, always as a tuple."""
        return as_goals(self.goal)


def as_symbols(symbols: Mapping[str, str]) -> dict[str, str]:
    """A copy of `symbols`, which must map names to LaTeX without dollar signs."""
    symbols = as_dict("symbols", symbols)
    for name, symbol in symbols.items():
        is_text = all(isinstance(text, str) and text.strip() for text in (name, symbol))
        if not is_text or "$" in symbol:
            raise ValueError(
                "symbols must map names to LaTeX without dollar signs, such as "
                f"{{'T1': 'T_1'}}; found {name!r}: {symbol!r}"
            )
    return dict(symbols)


def check_case(case: object) -> None:
    """Refuse what is no `Case`, such as its name or the function that makes it."""
    if not isinstance(case, Case):
        raise ValueError(f"case must be a Case, such as gl.cases.reactor(); found {case!r}")
