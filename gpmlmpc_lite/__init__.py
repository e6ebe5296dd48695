"""Predictive control of batch processes with Gaussian processes that learn from each batch."""

from .process import Batch, Limit, Maximize, Process, Track

__all__ = ["Batch", "Limit", "Maximize", "Process", "Track"]
