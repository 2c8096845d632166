"""Labelled data: jobs, their lazy Dataset, the store and its analysis."""

from .analysis import accessor  # noqa: F401  (registers Dataset.asiangrid)
from .dataset.job import Job

__all__ = ["Job"]
