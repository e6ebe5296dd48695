"""The choices that shape the controller."""

from dataclasses import dataclass

from ..checks import as_count, as_number, as_probability, check_choice
from ..dynamics.options import UncertaintyOptions
from .extras import ExtraOptions


@dataclass(frozen=True, kw_only=True)
class ControlOptions(ExtraOptions, UncertaintyOptions):
    """How a model becomes a controller. `Recipe` documents each field."""

    horizon: int = 12
    shrinking: bool = True
    terminal_weight: float = 1.0
    variance_weight: float = 0.0
    move_penalty: float = 0.0
    calm: float = 0.018
    feedback: int | None = 4
    chance: bool = True
    confidence: float = 0.95
    joint_confidence: float | None = None
    slack: str = "step"
    slack_weight: float = 4.0
    guard_mean: bool = True
    scaled: bool = True
    exploration: float = 2.0
    trust_region: float | None = 0.5
    probe: float = 0.0
    supervise: bool = True
    iterations: int | None = None

    def __post_init__(self) -> None:
        UncertaintyOptions.__post_init__(self)
        ExtraOptions.__post_init__(self)
        as_count("horizon", self.horizon)
        for name in ("iterations", "feedback"):
            if getattr(self, name) is not None:
                as_count(name, getattr(self, name))
        for name in ("shrinking", "chance", "guard_mean", "scaled", "supervise"):
            check_choice(name, getattr(self, name), (True, False))
        weights = ("terminal_weight", "variance_weight", "move_penalty", "calm")
        for name in (*weights, "exploration", "probe"):
            as_number(name, getattr(self, name), at_least=0)
        as_number("slack_weight", self.slack_weight, above=0)
        if self.trust_region is not None:
            as_number("trust_region", self.trust_region, above=0)
        check_choice("slack", self.slack, ("step", "shared", "none"))
        as_probability("confidence", self.confidence)
        if self.joint_confidence is not None:
            as_probability("joint_confidence", self.joint_confidence)
