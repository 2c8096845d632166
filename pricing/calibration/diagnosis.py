"""What a fit says about its own parameters: which sit on a bound, and which the data leave open."""

from typing import NamedTuple

import numpy as np

from ..inputs.values import Floats
from ..models import ModelSet
from .search import Search

_ON_BOUND = 1e-3  # in coordinates, so 0.1% of a large value or of a small one's unit
_NO_EFFECT = 0.01  # a change in the residuals, as a fraction of their resolution
_POOR = 0.5  # a standard error in coordinates: about half the value


class FittedParameter(NamedTuple):
    value: float
    standard_error: float
    """From the curvature of the loss; 0 if the parameter was fixed."""
    remark: str
    """Empty, or that it is fixed, on a bound or poorly determined."""


def _without_idle_moves(search: Search, point: Floats, here: Floats, jacobian: Floats) -> Floats:
    """Put each parameter that has no effect back to the model's own value, so that none is left at random."""
    start = search.space.start
    idle = search.size(jacobian.T * (start - point)[:, None]) < _NO_EFFECT
    if idle.any():  # so far only to first order
        idle &= search.size(search.at(point + np.diag(start - point)) - here) < _NO_EFFECT
        tidy = np.where(idle, start, point)
        if search.size(search.at(tidy)[0] - here) < _NO_EFFECT:
            return tidy
    return point


class Diagnosis(NamedTuple):
    models: ModelSet
    loss: float
    parameters: dict[str, FittedParameter]


def diagnose(search: Search, best: Floats) -> Diagnosis:
    space = search.space
    here, jacobian = search.linearised(best)
    point = _without_idle_moves(search, best, here, jacobian)
    if point is not best:
        here, jacobian = search.linearised(point)
    models = space.models(point)
    errors = _standard_errors(search, here, jacobian)
    probes = _ON_BOUND * np.eye(len(point))
    low, high = space.box
    inside = space.models(point + probes).valid & space.models(point - probes).valid
    found = {key: FittedParameter(float(column[0]), 0.0, "fixed") for key, column in models.columns.items()}
    for index, key in enumerate(space.keys):
        remarks = []
        if point[index] - low[index] < _ON_BOUND:
            remarks.append(f"on its lower bound {space.limits[0, index]:.6g}")
        elif high[index] - point[index] < _ON_BOUND:
            remarks.append(f"on its upper bound {space.limits[1, index]:.6g}")
        elif not inside[index]:
            remarks.append("on a bound of the model's domain")
        if errors[index] > _POOR:
            remarks.append("poorly determined")
        error = float(errors[index] * space.units[index] * np.cosh(point[index]))
        found[key] = FittedParameter(found[key].value, error, ", ".join(remarks))
    return Diagnosis(models, float(here @ here), found)


def _standard_errors(search: Search, here: Floats, jacobian: Floats) -> Floats:
    """The roots of the diagonal of s²(JᵀJ)⁻¹. A perfect fit to rounded quotes still has an s of their resolution."""
    free = jacobian.shape[1]
    scatter = here @ here / max(len(here) - free, 1)
    noise = np.sqrt(np.maximum(scatter, np.mean(np.square(search.residuals.resolution))))
    # A very weak prior keeps the inverse finite, so a parameter with no effect does not blur the others.
    with_prior = np.vstack([jacobian / noise, 1e-3 * np.eye(free)])
    _, strengths, directions = np.linalg.svd(with_prior, full_matrices=False)
    errors = np.sqrt(np.sum((directions / strengths[:, None]) ** 2, axis=0))
    return np.where(errors > 100, np.inf, errors)  # a tenth of the prior's own 1000
