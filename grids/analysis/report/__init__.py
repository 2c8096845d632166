"""The morning report: one page that says whether a run worked, and what its surface looks like."""

from .page import write_report

__all__ = ["write_report"]
