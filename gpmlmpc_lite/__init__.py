"""Predictive control of batch processes with Gaussian processes that learn from each batch."""

from .control.pi import PI, MultiLoop
from .control.schedule import Schedule
from .experiments import cases
from .experiments.case import Case
from .experiments.loop import History, learn
from .experiments.metrics import score
from .experiments.run import Run, run_batch
from .experiments.study import StudyResults, study
from .experiments.validation import Validation, validate
from .files.logs import Logs, read_batches
from .gp import ExactGP, SparseGP
from .learning import Learner, Recipe
from .plants.plant import Plant
from .process import Batch, Limit, Maximize, Process, Track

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
