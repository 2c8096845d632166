"""Labelled data: jobs, their lazy Dataset, the store and its analysis."""
