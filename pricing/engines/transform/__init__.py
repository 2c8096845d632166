"""Prices from the affine transform: one backward sweep, inverted by COS or by the damped Fourier integral."""
