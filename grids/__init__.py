"""Labelled data: jobs, their lazy Dataset, the store and its analysis."""

from .job import Job

__all__ = ["Job"]
