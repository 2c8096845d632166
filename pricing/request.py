"""A batch of prices: many parameter sets of one model, and contracts that may share work."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .averages import expected_average
from .bumps import MARKET_KEYS
from .choice import choose_method
from .codes import Method, Status
from .contract import Asian
from .deterministic import deterministic_values, price_scale
from .errors import InputError
from .market import Market
from .models import ModelSet
from .numerics import Numerics
from .schedule import Schedule, resolve
from .values import Floats, choice, shown

VARIABLES = ("delta", "gamma", "implied_vol", "forward", "lower_bound")
Values = dict[str, NDArray[Any]]


def check_variables(names: object, parameter_keys: Iterable[str]) -> tuple[str, ...]:
    """The names of `output.variables`, normalised."""
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, Iterable):
        raise InputError(f'output.variables is {shown(names)}; give a list, such as ["delta", "gamma"]')
    valid = [*VARIABLES, *(f"d_{key}" for key in (*parameter_keys, *MARKET_KEYS))]
    return tuple(dict.fromkeys(choice("an entry of output.variables", name, valid) for name in names))


class Route(NamedTuple):
    """How one contract is priced, or why it cannot be."""

    method: Method
    schedule: Schedule | None
    problem: str | None = None


@dataclass(frozen=True)
class Request:
    """All contracts have the same number of strikes. Their `option` is ignored, since calls and puts both come back."""

    models: ModelSet
    contracts: tuple[Asian, ...]
    market: Market
    numerics: Numerics
    variables: tuple[str, ...] = ()

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        return tuple(self._route(contract) for contract in self.contracts)

    def methods(self) -> tuple[Method, ...]:
        return tuple(route.method for route in self.routes)

    def problems(self) -> tuple[str | None, ...]:
        return tuple(route.problem for route in self.routes)

    def _route(self, contract: Asian) -> Route:
        model, market = self.models.model, self.market
        try:
            if "d_dividend" in self.variables and (market.forward_curve is not None or model.affine_in_price):
                raise InputError("output.variables has d_dividend, but no dividend applies here; remove it")
            if "d_rate" in self.variables and market.discount_curve is not None:
                raise InputError("output.variables has d_rate, but market.discount_curve replaces the rate; remove it")
            schedule = resolve(contract, market)
            return Route(choose_method(model, schedule, market, self.numerics.method), schedule)
        except InputError as error:
            return Route(Method.NONE, None, str(error))


class Result(NamedTuple):
    values: Values
    """`price`, `error`, `status`, `method` and the variables, by [parameter set, contract, call or put, strike]."""


@dataclass(frozen=True)
class Pending:
    """A request whose deterministic cells are priced, and whose paths are planned."""

    request: Request
    values: Values
    chunks: int = 0


def price_request(request: Request) -> Result:
    pending = begin(request)
    return finish(pending, [simulate_chunk(pending, index) for index in range(pending.chunks)])


def begin(request: Request) -> Pending:
    models, market, tolerance = request.models, request.market, request.numerics.tolerance
    shape = (len(models), len(request.contracts), 2, request.contracts[0].strike.size)
    values: Values = {name: np.full(shape, np.nan) for name in ("price", "error", *request.variables)}
    values["status"], values["method"] = np.full(shape, Status.INVALID.value, np.uint8), np.zeros(shape, np.uint8)
    sets: slice | NDArray[np.bool_] = slice(None)
    if not models.single and not models.valid.all():
        sets, models = models.valid, models.take(models.valid)
    if not len(models) or not shape[-1]:
        return Pending(request, values)

    groups: dict[Method, dict[int, Schedule]] = {}
    for index, (method, schedule, _) in enumerate(request.routes):
        if schedule is not None:
            groups.setdefault(method, {})[index] = schedule
    for method, group in groups.items():
        if method == Method.MONTE_CARLO:
            raise NotImplementedError("monte_carlo")
        contracts, schedules = [request.contracts[index] for index in group], list(group.values())
        results = deterministic_values(method, models, contracts, schedules, market, tolerance, request.variables)
        for (index, schedule), result in zip(group.items(), results, strict=True):
            if "forward" in request.variables:
                result["forward"] = expected_average(models, schedule, market)[:, None, None]
            result["status"] = _status(models, result, tolerance * price_scale(schedule, market))
            values["method"][sets, index] = method.value
            for name in result.keys() & values.keys():
                values[name][sets, index] = result[name]
    return Pending(request, values)


def simulate_chunk(pending: Pending, index: int) -> Floats:
    raise NotImplementedError("monte_carlo")


def finish(pending: Pending, chunks: Sequence[Floats]) -> Result:
    values = pending.values
    if "implied_vol" in values:
        from .implied import implied_vols  # loads scipy.special, which a price does not need

        values["implied_vol"], _ = implied_vols(pending.request, values["price"], values["error"], price_request)
    return Result(values)


def _status(models: ModelSet, result: dict[str, Floats], allowed: float) -> Any:
    """The status of each cell. A cell with no usable number is blanked and marked as failed."""
    formal = models.model.formal()
    if formal is False and result["error"].max() <= allowed and result["price"].max() < np.inf:
        return Status.OK.value
    status = np.where(result["error"] <= allowed, Status.OK, Status.INEXACT)
    status = np.where(np.reshape(formal, (-1, 1, 1)), Status.FORMAL, status)
    usable = np.isfinite(result["price"] + result["error"])
    result.update({name: np.where(usable, value, np.nan) for name, value in result.items()})
    return np.where(usable, status, Status.FAILED)
