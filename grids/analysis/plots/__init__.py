"""Plots, one module a topic. matplotlib is an extra, and is imported only when a figure is made."""
