"""Prices, errors and derivatives by the methods that need no paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..affine.forwards import expected_underlying
from ..codes import Method
from ..contracts.asian import Asian
from ..contracts.schedule import Schedule, resolve
from ..inputs.values import Floats
from ..market.market import Market
from ..models import ModelSet
from .bumps import bumps, scaled, usual_size, value_of
from .differences import Moved, differentiate
from .interface import Estimate
from .recursion.engine import price_by_recursion
from .transform.engine import price_by_transform

_BUMP_TOLERANCE = 1e-11


def price_scale(schedule: Schedule, market: Market) -> float:
    """What tolerances are fractions of."""
    return 1.0 if schedule.underlying == "variance" else market.spot


def estimates(
    method: Method,
    models: ModelSet,
    schedules: Sequence[Schedule],
    market: Market,
    tolerance: float,
    greeks: bool = False,
) -> list[Estimate]:
    if method == Method.RECURSION:
        return price_by_recursion(models, schedules, market, tolerance * market.spot, greeks)
    if method == Method.CLOSED_FORM:
        return [_settled(models, schedule, market) for schedule in schedules]
    cosine = method == Method.COS
    return [
        price_by_transform(models, schedule, market, cosine, tolerance * price_scale(schedule, market), greeks)
        for schedule in schedules
    ]


def deterministic_values(
    method: Method,
    models: ModelSet,
    contracts: Sequence[Asian],
    schedules: Sequence[Schedule],
    market: Market,
    tolerance: float,
    variables: Sequence[str],
) -> list[dict[str, Floats]]:
    """For each contract, the price, its error and the derivatives among `variables`: [set, call or put, strike]."""
    # Where no curve holds the forwards and nothing reverts to the spot, moving the spot alone is what delta does.
    spot_is_delta = market.forward_curve is None and not np.any(models.model.mean_reversion())
    greeks = "delta" in variables or "gamma" in variables or ("d_spot" in variables and spot_is_delta)
    results = estimates(method, models, schedules, market, tolerance, greeks)
    values = [{"price": result.price, "error": result.error[:, None]} for result in results]
    repricer = _Repricer(method, models, contracts, schedules, market, tolerance)
    if greeks:
        lacking = [index for index, result in enumerate(results) if result.delta is None]
        by_differences = (repricer.derivative(None, lacking, order) for order in (1, 2))
        for index, delta, gamma in zip(lacking, *by_differences, strict=True):
            results[index] = results[index]._replace(delta=delta, gamma=gamma)
        for value, result in zip(values, results, strict=True):
            assert result.delta is not None
            assert result.gamma is not None
            value.update(delta=result.delta, gamma=result.gamma)
    for name in (name for name in variables if name.startswith("d_")):
        if name == "d_spot" and spot_is_delta:
            derivatives = [value["delta"] for value in values]
        else:
            derivatives = repricer.derivative(name.removeprefix("d_"), range(len(contracts)))
        for value, derivative in zip(values, derivatives, strict=True):
            value[name] = derivative
    return values


@dataclass(frozen=True)
class _Repricer:
    """Prices some contracts again under moved inputs. Its arrays are by [set, contract, call or put, strike]."""

    method: Method
    models: ModelSet
    contracts: Sequence[Asian]
    schedules: Sequence[Schedule]
    market: Market
    tolerance: float

    def derivative(self, key: str | None, chosen: Sequence[int], order: int = 1) -> list[Floats]:
        """For each chosen contract. The key None is the spot with the forward curve in proportion."""
        if not chosen:
            return []
        models, market, name = self.models, self.market, key or "spot"

        def moved(step: float, wanted: NDArray[np.bool_]) -> tuple[Moved, Moved]:
            if key is None:
                sides = [(models, scaled(market, 1 + side * step)) for side in (-1, 1)]
            else:
                sides = [(bump.models, bump.market) for bump in bumps(models, market, key, step)]
            offsets = (value_of(*side, name) - value_of(models, market, name) for side in sides)
            first, second = (self._priced(*side, offset, wanted) for side, offset in zip(sides, offsets, strict=True))
            return first, second

        skipped = np.where(np.isin(range(len(self.contracts)), chosen), 0.0, np.nan)[:, None, None]
        scales = np.array([price_scale(schedule, market) for schedule in self.schedules])
        # Less than this would not move the price by the tolerance, even if the input were doubled.
        negligible = self.tolerance * np.outer(usual_size(models, market, name) ** -order, scales)[..., None, None]
        centre = self._centre._replace(price=self._centre.price + skipped)
        found = differentiate(centre, moved, negligible, order).value
        return [found[:, index] for index in chosen]

    @cached_property
    def _centre(self) -> Moved:
        everything = np.ones((len(self.models), len(self.contracts), 2, self.schedules[0].strikes.size), bool)
        return self._priced(self.models, self.market, np.zeros(len(self.models)), everything)

    def _priced(self, models: ModelSet, market: Market, offset: Floats, wanted: NDArray[np.bool_]) -> Moved:
        """Only the sets and the contracts that have a `wanted` cell are priced."""
        prices, errors = np.full((2, *wanted.shape), np.nan)
        sets, chosen = np.flatnonzero(wanted.any(axis=(1, 2, 3))), np.flatnonzero(wanted.any(axis=(0, 2, 3))).tolist()
        schedules = [self.schedules[i] if market is self.market else resolve(self.contracts[i], market) for i in chosen]
        if chosen:
            taken = models if sets.size == len(models) else models.take(sets)
            results = estimates(self.method, taken, schedules, market, min(self.tolerance, _BUMP_TOLERANCE))
            for index, result in zip(chosen, results, strict=True):
                prices[sets, index], errors[sets, index] = result.price, result.error[:, None]
        return Moved(offset[:, None, None, None], prices, errors)


def _settled(models: ModelSet, schedule: Schedule, market: Market) -> Estimate:
    """A payoff that is known today."""
    weight = schedule.weights.sum()
    needs_today = weight > 0 or schedule.strike_type != "fixed"
    today = expected_underlying(models, schedule, market, np.zeros(1)) if needs_today else np.ones((len(models), 1))
    if schedule.average == "geometric":
        average = np.exp(schedule.known) * today**weight
    else:
        average = schedule.known + weight * today
    if schedule.strike_type == "fixed":
        gain = average - schedule.strikes
    else:
        gain = today - (
            schedule.strikes * average if schedule.strike_type == "floating" else average + schedule.strikes
        )
    price = schedule.discount * np.maximum(np.stack([gain, -gain], axis=1), 0.0)
    return Estimate(price, 2e-15 * (abs(gain) + abs(average)))
