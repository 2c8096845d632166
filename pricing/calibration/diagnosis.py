"""What a fit says about its own parameters: which sit on a bound, and which the data leave open."""

from typing import NamedTuple

import numpy as np

from ..values import Floats
from .search import Search

_ON_BOUND = 1e-3  # in coordinates, so 0.1% of a large value or of a small one's unit
_POOR = 0.5  # a standard error in coordinates: about half the value


class Estimate(NamedTuple):
    """One parameter of a fit."""

    value: float
    standard_error: float
    """From the curvature of the loss; 0 if the parameter was fixed."""
    remark: str
    """Empty, or that it is fixed, on a bound or poorly determined."""


def without_idle_moves(search: Search, point: Floats) -> Floats:
    """Put each parameter that has no effect back to the model's own value, so that none is left at random."""
    start = search.space.start
    here = search.at(point)[0]
    moved = search.at(point + np.diag(start - point))
    idle = np.abs(moved - here).max(axis=1) < 0.01 * search.residuals.resolution
    tidy = np.where(idle, start, point)
    return tidy if np.abs(search.at(tidy)[0] - here).max() < 0.01 * search.residuals.resolution else point


def estimates(search: Search, point: Floats) -> dict[str, Estimate]:
    space = search.space
    models = space.models(point)
    spreads = _standard_errors(search, point)
    probes = _ON_BOUND * np.eye(len(point))
    low, high = space.box
    inside = space.models(point + probes).valid & space.models(point - probes).valid
    found = {key: Estimate(float(column[0]), 0.0, "fixed") for key, column in models.columns.items()}
    for index, key in enumerate(space.keys):
        remarks = []
        if point[index] - low[index] < _ON_BOUND:
            remarks.append(f"on its lower bound {space.limits[0, index]:.6g}")
        elif high[index] - point[index] < _ON_BOUND:
            remarks.append(f"on its upper bound {space.limits[1, index]:.6g}")
        elif not inside[index]:
            remarks.append("on a bound of the model's domain")
        if spreads[index] > _POOR:
            remarks.append("poorly determined")
        error = float(spreads[index] * space.units[index] * np.cosh(point[index]))
        found[key] = Estimate(found[key].value, error, ", ".join(remarks))
    return found


def _standard_errors(search: Search, point: Floats) -> Floats:
    """The roots of the diagonal of s²(JᵀJ)⁻¹. A perfect fit to rounded quotes still has an s of their resolution."""
    here = search.at(point)[0]
    jacobian = search.jacobian(point, here)
    noise = max(np.sqrt(here @ here / max(len(here) - len(point), 1)), search.residuals.resolution)
    # A very weak prior keeps the inverse finite, so a parameter with no effect does not blur the others.
    with_prior = np.vstack([jacobian / noise, 1e-3 * np.eye(len(point))])
    _, strengths, directions = np.linalg.svd(with_prior, full_matrices=False)
    errors = np.sqrt(np.sum((directions / strengths[:, None]) ** 2, axis=0))
    return np.where(errors > 100, np.inf, errors)
