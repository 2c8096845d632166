"""What one contract is worth, and how that moves with each quoted price, each volatility, the rate and the day."""

from typing import NamedTuple

import numpy as np

from ...engines.gaussian.sensitivities import Sensitivities, sensitivities
from ...inputs.values import Floats
from ...market.pillars import QuotedPrices
from ..dispatch import Values, begin
from ..request import Request
from ..revaluation import POINT, theta
from .moves import Moves, Slopes, by_revaluation

BASIS_POINT = 1e-4


class Hedges(NamedTuple):
    """For one unit. Each array is by [call or put, strike]."""

    values: Values
    """`price`, `error`, `status` and `method`."""
    theta: Floats
    rho: Floats
    """For one basis point."""
    gamma: Floats
    delta: Slopes
    """By the labels of `QuotedPrices`."""
    vega: Slopes
    """For one point, by the smiles of the market's surface."""


def hedges(request: Request, quoted: QuotedPrices) -> Hedges:
    """For one parameter set and one contract that is no strip, and has no problem."""
    (schedule,), values = request.schedules(0), begin(request).run()
    price, found = values["price"][0, 0], sensitivities(request.process(schedule), schedule)
    moves = by_revaluation(request, values, quoted) if found is None else _in_closed_form(found, quoted)
    is_discounted = request.contracts[0].margining != "futures"
    return Hedges(
        values={name: array[0, 0] for name, array in values.items()},
        theta=theta(request, values).value[0, 0],
        rho=BASIS_POINT * (moves.by_carry - is_discounted * schedule.payment * price),
        gamma=moves.gamma,
        delta=moves.delta,
        vega=moves.vega._replace(values=POINT * moves.vega.values),
    )


def _in_closed_form(found: Sensitivities, quoted: QuotedPrices) -> Moves:
    market, exposure = quoted.market, quoted.exposure(found.deliveries)
    by_carry = np.zeros(found.by_forward.shape[:2])
    if market.forward_curve is None:
        by_carry = found.by_forward @ (market.forwards(found.deliveries) * found.deliveries)
    return Moves(
        delta=Slopes(exposure.places, found.by_forward @ exposure.slopes.T),
        gamma=(found.bending @ exposure.slopes.sum(axis=0)) ** 2 + found.by_forward @ exposure.bends,
        vega=Slopes(found.pillars, np.array([found.by_volatility, found.by_volatility])),
        by_carry=by_carry,
    )
