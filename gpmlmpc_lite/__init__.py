"""Predictive control of batch processes with Gaussian processes that learn from each batch."""

from . import renamed  # noqa: F401  (importing it is what forwards the old names)
from .experiments.study import StudyResults, study
from .gp import ExactGP, SparseGP
from .learning import Learner, Recipe
from .logs import Logs, read_batches
from .plants.plant import Plant
from .process import Batch, Limit, Maximize, Process, Track
from .reference.pi import PI, MultiLoop
from .reference.schedule import Schedule
from .simulation import cases
from .simulation.case import Case
from .simulation.loop import History, learn
from .simulation.metrics import score
from .simulation.run import Run, run_batch
from .validation import Validation, validate

__all__ = [
    "Batch",
    "Case",
    "ExactGP",
    "History",
    "Learner",
    "Limit",
    "Logs",
    "Maximize",
    "MultiLoop",
    "PI",
    "Plant",
    "Process",
    "Recipe",
    "Run",
    "Schedule",
    "SparseGP",
    "StudyResults",
    "Track",
    "Validation",
    "cases",
    "learn",
    "read_batches",
    "run_batch",
    "score",
    "study",
    "validate",
]
