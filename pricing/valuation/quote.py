"""Price one contract."""

from collections.abc import Iterable
from dataclasses import fields
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..contracts.asian import Asian
from ..engines.numerics import Numerics
from ..inputs.errors import InputError, suggest
from ..inputs.values import Floats, shown
from ..market.market import Market
from ..models import Model, ModelSet
from .request import Request, check_variables, price_request
from .unused import warn_of_unused

_NUMERICS = tuple(field.name for field in fields(Numerics))


class Quote(SimpleNamespace):
    """Arrays shaped like the strike: these four, and one for each variable that was asked for."""

    price: Floats
    error: Floats
    status: NDArray[np.uint8]
    method: NDArray[np.uint8]


def price(model: Model, contract: Asian, market: Market, *, variables: Iterable[str] = (), **numerics: Any) -> Quote:
    """Price a contract at all its strikes.

    `numerics` are the keys of a job's `[numerics]` table, such as `tolerance` or `mc_tolerance`. `variables` are those
    of `output.variables`, such as "delta" or "d_sigma". Raises InputError for input that cannot be priced.
    """
    models = ModelSet.of(model)
    check_terms(contract, market)
    for key in numerics:
        if key not in _NUMERICS:
            raise InputError(f"price has no argument {key!r}; {suggest(key, (*_NUMERICS, 'variables'))}")
    names = () if isinstance(variables, tuple) and not variables else check_variables(variables, models.columns)
    request = Request(models, (contract,), market, Numerics(**numerics), names)
    if problem := request.routes[0].problem:
        raise InputError(problem)
    warn_of_unused(request.numerics, request.methods(), names, (contract,), market)
    side, shape = int(contract.option == "put"), contract.strike.shape
    return Quote(**{name: value[0, 0, side].reshape(shape) for name, value in price_request(request).values.items()})


def check_terms(contract: Asian, market: Market) -> None:
    """Catch arguments given in the wrong order."""
    if not isinstance(contract, Asian):
        raise InputError(f"the contract is {shown(contract)}; give an Asian")
    if not isinstance(market, Market):
        raise InputError(f"the market is {shown(market)}; give a Market")
