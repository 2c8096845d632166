"""Labelled data: jobs, their lazy Dataset, the store and its analysis."""

from . import accessor  # noqa: F401  (registers Dataset.asiangrid)
from .job import Job

__all__ = ["Job"]
