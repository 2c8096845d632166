"""The density of a contract's average."""

import numpy as np
from numpy.typing import ArrayLike

from ..affine.process import process_of
from ..contracts.asian import Asian
from ..contracts.payoff import Payoff
from ..contracts.resolve import resolve
from ..engines.choice import choose_engine
from ..inputs.errors import InputError
from ..inputs.values import Floats, numbers
from ..market.market import Market
from ..models import Model, ModelSet
from .quote import check_terms

_TOLERANCE = 1e-10


def density(model: Model, contract: Asian, market: Market, points: ArrayLike) -> Floats:
    """The density of a contract's average, or of the final price if it has none.

    An atom has no density, so values next to one, or next to a pole as in short-dated variance gamma, are only rough.

    Args:
        model: A model that has a deterministic method for this average.
        contract: The option. Its strike plays no part.
        market: The spot, the rates and any curves.
        points: Where the density is wanted, in the units of the average.

    Example:
        >>> density(Kou.example(), Asian(strike=100, maturity=1, fixings=12), Market(spot=100), [90, 100]).round(3)
        array([0.015, 0.044])
    """
    models, levels = ModelSet.of(model), numbers("points", points)
    check_terms(contract, market)
    schedule = resolve(contract, market)._replace(payoff=Payoff.FIXED, strikes=levels.flatten(), discount=1.0)
    process = process_of(models, market, schedule.underlying)
    engine = choose_engine(process, schedule)
    if schedule.last_time == 0:
        raise InputError("the average is already known, so it has no density; give a contract with a fixing to come")
    values = engine.density(process, schedule, _TOLERANCE) if levels.size else levels
    if values is None:
        raise InputError(f"this {contract.average} average has no exact density under {model.name}; use simulate")
    return np.maximum(values, 0.0).reshape(levels.shape)
