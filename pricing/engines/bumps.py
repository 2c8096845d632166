"""Finite differences: the bumped inputs that stand for a derivative, whatever method prices them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..inputs.values import Floats
from ..market.market import Market
from ..models import ModelSet

MARKET_KEYS = ("spot", "rate", "dividend")
_SMALLEST_SIZE = 0.05


class Bump(NamedTuple):
    """A derivative is the sum over its bumps of weight·(bumped price − price), with a weight for each parameter set."""

    models: ModelSet
    market: Market
    weight: Floats


def usual_size(models: ModelSet, market: Market, key: str) -> Floats:
    """What steps in a key are fractions of, by parameter set. `differentiate` finds how small they must be."""
    return np.maximum(abs(value_of(models, market, key)), float(market.spot <= 0) if key == "spot" else _SMALLEST_SIZE)


def bumps(models: ModelSet, market: Market, key: str, relative: float) -> tuple[Bump, Bump]:
    """A second-order difference in a model or market key: central, or one-sided at the edge of the domain."""
    step = relative * usual_size(models, market, key)
    if key in MARKET_KEYS:
        down, up = (replace(market, **{key: getattr(market, key) + side * step[0]}) for side in (-1, 1))
        return Bump(models, down, -0.5 / step), Bump(models, up, 0.5 / step)

    values = models.columns[key]
    first, second = np.zeros(len(models)), np.zeros(len(models))
    for _ in range(12):
        inside = {times: models.with_columns({key: values + times * step}).valid for times in (-2, -1, 1, 2)}
        for near, far in ((-1, 1), (1, 2), (-1, -2)):
            chosen = (first == 0) & inside[near] & inside[far]
            first, second = np.where(chosen, near * step, first), np.where(chosen, far * step, second)
        if first.all():
            break
        step = step / 10
    with np.errstate(all="ignore"):  # a parameter with no room to move has no derivative
        weights = second / (first * (second - first)), first / (second * (first - second))
    return (
        Bump(models.with_columns({key: values + first}), market, weights[0]),
        Bump(models.with_columns({key: values + second}), market, weights[1]),
    )


def spot_is_delta(models: ModelSet, market: Market) -> bool:
    """Where no curve holds the forwards and nothing reverts to the spot, moving the spot alone is what delta does."""
    return market.forward_curve is None and not np.any(models.model.mean_reversion())


def value_of(models: ModelSet, market: Market, key: str) -> Floats:
    return np.full(len(models), getattr(market, key)) if key in MARKET_KEYS else models.columns[key]
