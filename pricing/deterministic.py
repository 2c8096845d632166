"""Prices, errors and derivatives by the methods that need no paths."""

from collections.abc import Sequence

import numpy as np

from .bumps import bumps, scaled
from .codes import Method
from .contract import Asian
from .estimate import Estimate
from .forwards import expected_underlying
from .market import Market
from .models import ModelSet
from .recursion.engine import price_by_recursion
from .schedule import Schedule, resolve
from .transform.engine import price_by_transform
from .values import Floats

_SPOT_BUMP = 5e-4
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
    greeks = "delta" in variables or "gamma" in variables
    keys = [name[2:] for name in variables if name.startswith("d_")]
    results = estimates(method, models, schedules, market, tolerance, greeks)
    values = [{"price": result.price, "error": result.error[:, None]} for result in results]
    if not greeks and not keys:
        return values

    def repriced(bumped_models: ModelSet, bumped_market: Market, chosen: Sequence[int]) -> list[Estimate]:
        moved = [resolve(contracts[index], bumped_market) for index in chosen]
        return estimates(method, bumped_models, moved, bumped_market, min(tolerance, _BUMP_TOLERANCE))

    if greeks:
        lacking = [index for index, result in enumerate(results) if result.delta is None]
        moves = (repriced(models, scaled(market, 1 + side * _SPOT_BUMP), lacking) for side in (-1, 0, 1))
        step = _SPOT_BUMP * market.spot
        for index, down, middle, up in zip(lacking, *moves, strict=True):
            delta, gamma = (up.price - down.price) / (2 * step), (up.price - 2 * middle.price + down.price) / step**2
            results[index] = results[index]._replace(delta=delta, gamma=gamma)
        for value, result in zip(values, results, strict=True):
            assert result.delta is not None
            assert result.gamma is not None
            value.update(delta=result.delta, gamma=result.gamma)

    everything = range(len(contracts))
    # Where the tolerance is out of reach, a longer step keeps the prices' errors from swamping their difference.
    worst = max(
        np.fmax.reduce(r.error, None, initial=0) / price_scale(s, market)
        for r, s in zip(results, schedules, strict=True)
    )
    relative = min(0.02, worst ** (1 / 3)) if worst > tolerance else 2e-4
    centres = None
    for key in keys:
        pair = bumps(models, market, key, relative)
        one_sided = (pair[0].weight + pair[1].weight).any()
        centres = centres or (repriced(models, market, everything) if one_sided else None)
        sides = [repriced(bump.models, bump.market, everything) for bump in pair]
        for index, value in enumerate(values):
            centre = (centres or results)[index].price
            changes = (
                bump.weight[:, None, None] * (side[index].price - centre)
                for bump, side in zip(pair, sides, strict=True)
            )
            value[f"d_{key}"] = np.add(*changes)
    return values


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
