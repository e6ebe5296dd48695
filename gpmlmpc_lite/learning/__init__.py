"""Learning from batch to batch."""

from .learner import Learner
from .recipe import Recipe

__all__ = ["Learner", "Recipe"]
