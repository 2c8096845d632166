"""Price one contract."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from operator import is_
from types import SimpleNamespace
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..contracts.asian import Asian
from ..engines.numerics import DEFAULT_NUMERICS, ControlName, Numerics, SchemeName
from ..inputs.errors import InputError, suggest
from ..inputs.values import Floats, shown
from ..market.market import Market
from ..models import Model, ModelSet
from .outputs import check_variables
from .request import Request
from .results import price_request
from .unused import warn_of_unused

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_DEFAULT_SETTINGS = tuple(vars(DEFAULT_NUMERICS).values())


class Quote(SimpleNamespace):
    """What `price` returns: arrays shaped like the strike, these four and one for each variable that was asked for.

    Attributes:
        price: The present value of one unit.
        error: A bound on its error, or its standard error if it was simulated.
        status: A `Status` code.
        method: A `Method` code.

    Example:
        >>> quote = price(Kou.example(), Asian(strike=[90, 110], maturity=1, fixings=12), Market(spot=100))
        >>> bool((quote.status == Status.OK).all())
        True
    """

    price: Floats
    error: Floats
    status: NDArray[np.uint8]
    method: NDArray[np.uint8]


def _suggesting_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a misspelt keyword bad input with a remedy, as it is in a job."""
    known = tuple(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for key in keywords:
            if key not in known:
                raise InputError(f"{function.__name__} has no argument {key!r}; {suggest(key, known)}")
        return function(*arguments, **keywords)

    return checked


@_suggesting_keywords
def price(
    model: Model,
    contract: Asian,
    market: Market,
    *,
    variables: Iterable[str] = (),
    tolerance: float = Numerics.tolerance,
    mc_tolerance: float = Numerics.mc_tolerance,
    paths: int | None = None,
    max_paths: int = Numerics.max_paths,
    seed: int = 0,
    method: str = "auto",
    control: ControlName = "auto",
    scheme: SchemeName = "auto",
    steps_per_year: int | None = None,
) -> Quote:
    """Price a contract at all its strikes. Raises InputError for input that cannot be priced.

    Args:
        model: A model with its parameters, such as `BlackScholes(sigma=0.2)`.
        contract: The option.
        market: The spot, the rates and any curves.
        variables: What to compute besides the price, such as "delta", "implied_vol" or "d_sigma".
        tolerance: The error allowed in a transform or a recursion, as a fraction of the spot.
        mc_tolerance: The same for the conditional method, and for the standard error of a simulated price.
        paths: Simulate this many paths, whatever the error.
        max_paths: Where a simulation gives up, with the status `inexact`.
        seed: That of the random numbers.
        method: "auto", or the name of a `Method` in lower case.
        control: The simulation's control variate: "auto", "lower_bound", "geometric" or "none".
        scheme: "auto", or "euler" as a benchmark.
        steps_per_year: Fixes the simulation's time step.

    Example:
        >>> option = Asian(strike=[95, 105], maturity=1, fixings=12)
        >>> price(BlackScholes(sigma=0.2), option, Market(spot=100, rate=0.05)).price.round(3)
        array([9.194, 3.872])
    """
    models = ModelSet.of(model)
    check_terms(contract, market)
    names = () if isinstance(variables, tuple) and not variables else check_variables(variables, models.columns)
    settings = tolerance, mc_tolerance, paths, max_paths, seed, method, control, scheme, steps_per_year
    numerics = DEFAULT_NUMERICS if all(map(is_, settings, _DEFAULT_SETTINGS)) else Numerics(*settings)
    request = Request(models, (contract,), market, numerics, names)
    (route,) = request.routes
    if route.problem:
        raise InputError(route.problem)
    warn_of_unused(numerics, (route.method,), names, (contract,), market)
    side, shape = int(contract.option == "put"), np.asarray(contract.strike).shape
    return Quote(**{name: value[0, 0, side].reshape(shape) for name, value in price_request(request).items()})


def check_terms(contract: Asian, market: Market) -> None:
    """Catch arguments given in the wrong order."""
    if not isinstance(contract, Asian):
        raise InputError(f"the contract is {shown(contract)}; give an Asian")
    if not isinstance(market, Market):
        raise InputError(f"the market is {shown(market)}; give a Market")
