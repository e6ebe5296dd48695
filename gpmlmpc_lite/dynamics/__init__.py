"""A state-space model with one Gaussian process a state: fitting, filtering and prediction."""

from .fitting import fit_dynamics
from .model import Dynamics
from .options import ModelOptions

__all__ = ["Dynamics", "ModelOptions", "fit_dynamics"]
