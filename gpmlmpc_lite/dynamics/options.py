"""The choices that shape a dynamics model."""

from dataclasses import dataclass

from ..checks import as_array, as_count, as_number, check_choice, settle


@dataclass(frozen=True, kw_only=True)
class UncertaintyOptions:
    """How plans and forecasts alike get their variance. `Recipe` documents each field."""

    covariance: str = "full"
    caution: float = 3.0
    count_noise: bool = True
    adapt: bool = True

    def __post_init__(self) -> None:
        check_choice("covariance", self.covariance, ("full", "diagonal"))
        as_number("caution", self.caution, at_least=0)
        for name in ("count_noise", "adapt"):
            check_choice(name, getattr(self, name), (True, False))


@dataclass(frozen=True, kw_only=True)
class ModelOptions(UncertaintyOptions):
    """How batches become a model. `Recipe` documents each field."""

    inducing: int = 25
    targets: str = "increments"
    linear: bool = True
    nonlinear: bool = True
    priors: bool = True
    smoothing: bool = True
    events: bool = True
    depletion: bool = True
    multistep: bool = True
    find_delays: bool = True
    input_floor: float = 0.04
    memory: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        UncertaintyOptions.__post_init__(self)
        as_count("inducing", self.inducing)
        check_choice("targets", self.targets, ("increments", "levels"))
        kernel = ("linear", "nonlinear", "priors")
        for name in (*kernel, "smoothing", "events", "depletion", "multistep", "find_delays"):
            check_choice(name, getattr(self, name), (True, False))
        if not (self.nonlinear or self.linear and self.smoothing):
            raise ValueError("nonlinear=False needs linear and smoothing; found one of them off")
        as_number("input_floor", self.input_floor, at_least=0)
        if self.memory is not None:
            lags = as_array("memory", self.memory, ("time constants",)).tolist()
            settle(self, memory=tuple(as_number("memory", t, above=0) for t in lags))
