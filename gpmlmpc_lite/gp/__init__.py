"""Gaussian-process regression, exact and sparse. Nothing here knows of processes."""

from .exact import ExactGP
from .parameters import Hyperparameters, Prior, Scaling
from .posterior import Posterior
from .sparse import SparseGP

__all__ = ["ExactGP", "Hyperparameters", "Posterior", "Prior", "Scaling", "SparseGP"]
