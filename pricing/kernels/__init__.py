"""Compiling and caching numba kernels, and the arithmetic that they share."""
