"""Predictive control of batch processes with Gaussian processes that learn from each batch."""

from .learning import Learner, Recipe
from .process import Batch, Limit, Maximize, Process, Track

__all__ = ["Batch", "Learner", "Limit", "Maximize", "Process", "Recipe", "Track"]
