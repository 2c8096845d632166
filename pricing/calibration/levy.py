"""Fitting one Lévy model to another by their characteristic functions (Fusai and Meucci 2008)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..affine.sweep import levy_exponents
from ..executor import in_turn
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..models import Levy, Model, ModelSet
from .diagnosis import FittedParameter, diagnose
from .fit import as_model
from .search import Search
from .space import Bounds, Held, Space

_HORIZONS = np.array([0.25, 0.5, 1.0])
# Gauss-Legendre panels over 0 ≤ u ≤ 250, narrow near 0, where a heavy tail puts a cusp.
_EDGES = np.array([0, 0.1, 0.5, 2, 5, 10, 20, 35, 55, 80, 110, 150, 200, 250])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_HALVES = np.diff(_EDGES)[:, None] / 2
_FREQUENCIES = (_EDGES[:-1, None] + _HALVES * (1 + _NODES)).ravel()
_ROOT_WEIGHTS = np.sqrt(_HALVES * _WEIGHTS).ravel()


class Match(NamedTuple):
    model: Model
    distance: float
    """The integral that was minimised."""
    parameters: Mapping[str, FittedParameter]


@dataclass(frozen=True)
class _Difference:
    target: Model
    resolution: float = 1e-6

    def __call__(self, models: ModelSet, rough: bool = False) -> Floats:
        residuals = np.full((len(models), self._wanted.size), np.nan)
        if models.valid.any():
            residuals[models.valid] = _weighted_real_parts(models.take(models.valid)) - self._wanted
        return residuals

    @cached_property
    def _wanted(self) -> Floats:
        return _weighted_real_parts(ModelSet.of(self.target))


def _weighted_real_parts(models: ModelSet) -> Floats:
    exponents = levy_exponents(models, 1j * _FREQUENCIES)
    parts: Floats = np.exp(_HORIZONS[:, None] * exponents[:, None, :]).real * _ROOT_WEIGHTS
    return parts.reshape(len(models), -1)


def match_levy(
    model: Model | type[Model],
    target: Model,
    *,
    fixed: Held = (),
    bounds: Bounds | None = None,
    starts: int = 500,
    polish: int = 8,
    seed: int = 0,
) -> Match:
    """The parameters of `model` that bring it nearest to `target`. Both are Lévy models.

    `fixed`, `bounds`, `starts`, `polish` and `seed` steer the search, as they do in `calibrate`.

    The distance is ∫ (Re φ(u) − Re φ_target(u))² du over 0 ≤ u ≤ 250, summed over three months, six months and a year,
    where φ is the characteristic function of the log-price less its carry.

    >>> round(match_levy(BlackScholes, NIG(alpha=20, beta=-5, delta=0.8), starts=20).model.sigma, 2)
    0.2
    """
    model, target = as_model(model), as_model(target)
    for each in (model, target):
        if not isinstance(each, Levy):
            raise InputError(f"{each.name} is not a Lévy model; to match it, calibrate to its prices")
    search = Search(Space.around(model, fixed, bounds or {}), _Difference(target))
    models, distance, parameters = diagnose(search, search.run(starts, polish, seed, in_turn).point)
    return Match(models[0], distance, parameters)
