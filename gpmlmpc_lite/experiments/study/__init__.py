"""The learning loop over many seeds, in parallel and resumably."""

from .results import StudyResults
from .runner import study

__all__ = ["StudyResults", "study"]
