"""Models, contracts and methods: the numbers, on numpy, scipy and numba alone."""
