"""Every modelling choice, in one place."""

from dataclasses import dataclass, fields, replace
from typing import Any

from ..checks import check_choice
from ..control.options import ControlOptions
from ..dynamics import ModelOptions


@dataclass(frozen=True, kw_only=True)
class Recipe(ControlOptions, ModelOptions):
    """Every modelling choice. ``Recipe()`` is the default recipe."""

    def __post_init__(self) -> None:
        ModelOptions.__post_init__(self)
        ControlOptions.__post_init__(self)

    @classmethod
    def named(cls, name: str) -> "Recipe":
        """The recipe called ``"default"`` or ``"paper"``."""
        check_choice("recipe", name, ("default", "paper"))
        if name == "default":
            return cls()
        return cls(
            inducing=20,
            targets="levels",
            linear=False,
            priors=False,
            smoothing=False,
            memory=(),
            covariance="diagonal",
            count_noise=True,
            exploration=0.0,
            probe=0.05,
            adapt=False,
        )

    def replace(self, **changes: Any) -> "Recipe":
        """A copy with some fields changed."""
        for name in changes:
            check_choice("a field of Recipe", name, [field.name for field in fields(self)])
        return replace(self, **changes)
