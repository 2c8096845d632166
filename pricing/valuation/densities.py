"""The density of a contract's average."""

import numpy as np
from numpy.typing import ArrayLike

from ..codes import Method
from ..contracts.asian import Asian
from ..contracts.schedule import resolve
from ..engines.choice import choose_method
from ..engines.deterministic import price_scale
from ..engines.recursion.engine import density_by_recursion
from ..engines.transform.engine import density_by_transform
from ..inputs.errors import InputError
from ..inputs.values import Floats, numbers
from ..market.market import Market
from ..models import Model, ModelSet
from .quote import check_terms

_TOLERANCE = 1e-10


def density(model: Model, contract: Asian, market: Market, points: ArrayLike) -> Floats:
    """The density of the contract's average at `points`, which are in its units; of the final price if it has none.

    The strike plays no part. The model needs a deterministic method for the average. An atom has no density, so the
    values next to one, or next to a pole as in short-dated variance gamma, are only rough.
    """
    models, levels = ModelSet.of(model), numbers("points", points)
    check_terms(contract, market)
    schedule = resolve(contract, market)._replace(strike_type="fixed", strikes=levels.flatten(), discount=1.0)
    method = choose_method(model, schedule, market, "auto")
    if method == Method.CLOSED_FORM:
        raise InputError("the average is already known, so it has no density; give a contract with a fixing to come")
    if method == Method.MONTE_CARLO:
        raise InputError(f"this {contract.average} average has no exact density under {model.name}; use simulate")
    if not levels.size:
        return levels
    tolerance = _TOLERANCE * price_scale(schedule, market)
    if method == Method.RECURSION:
        values = density_by_recursion(models, schedule, market, tolerance)
    else:
        values = density_by_transform(models, schedule, market, method == Method.COS, tolerance)
    return np.maximum(values, 0.0).reshape(levels.shape)
