"""Gaussian-process regression, exact and sparse. Nothing here knows of processes."""

from .parameters import Hyperparameters, Prior, Scaling
from .posterior import Posterior
from .sparse import SparseGP

__all__ = ["Hyperparameters", "Posterior", "Prior", "Scaling", "SparseGP"]
