"""Plots, one module a topic. matplotlib is an extra, so `frames`, `lines` and `maps` are imported only to draw."""
