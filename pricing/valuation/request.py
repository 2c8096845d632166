"""A batch of prices: many parameter sets of one model, and contracts that may share work."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..affine.averages import expected_average
from ..affine.forwards import check_martingale
from ..codes import Method, Status
from ..contracts.asian import Asian
from ..contracts.schedule import Schedule, resolve
from ..engines.bumps import MARKET_KEYS
from ..engines.choice import choose_method
from ..engines.deterministic import deterministic_values, price_scale
from ..engines.numerics import Numerics
from ..engines.simulation.engine import Simulation, begin_simulation
from ..engines.simulation.outputs import lower_bounds
from ..engines.simulation.scheme import check_parameters, check_simulable
from ..inputs.errors import InputError
from ..inputs.values import Floats, choice, shown
from ..market.market import Market
from ..models import ModelSet

VARIABLES = ("delta", "gamma", "implied_vol", "forward", "lower_bound")
Values = dict[str, NDArray[Any]]
_LARGEST = 1e300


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
            check_martingale(self.models)
            schedule = resolve(contract, market)
            method = choose_method(model, schedule, market, self.numerics.method)
            if method == Method.MONTE_CARLO:
                check_simulable(model, schedule.last_time, self.numerics)
                if self.models.single:
                    check_parameters(model, schedule)
            return Route(method, schedule)
        except InputError as error:
            return Route(Method.NONE, None, str(error))


class Result(NamedTuple):
    values: Values
    """`price`, `error`, `status`, `method` and the variables, by [parameter set, contract, call or put, strike]."""


class _Part(NamedTuple):
    """A simulation, and the cells that it prices."""

    row: int
    contracts: tuple[int, ...]
    simulation: Simulation


@dataclass(frozen=True)
class Pending:
    """A request whose deterministic cells and short simulations are priced, and whose other paths are planned."""

    request: Request
    values: Values
    parts: tuple[_Part, ...] = ()

    @property
    def chunks(self) -> int:
        return sum(part.simulation.chunks for part in self.parts)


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
    simulated = groups.pop(Method.MONTE_CARLO, {})
    for method, group in groups.items():
        contracts, schedules = [request.contracts[index] for index in group], list(group.values())
        results = deterministic_values(method, models, contracts, schedules, market, tolerance, request.variables)
        for (index, schedule), result in zip(group.items(), results, strict=True):
            if request.variables:
                result.update(_pathless(request, models, schedule, None if method == Method.RECURSION else result))
            result["status"] = _status(models, result, tolerance * price_scale(schedule, market))
            values["method"][sets, index] = method.value
            for name in result.keys() & values.keys():
                values[name][sets, index] = result[name]
    return Pending(request, values, tuple(_begin_paths(request, simulated, values)) if simulated else ())


def simulate_chunk(pending: Pending, index: int) -> Floats:
    for part in pending.parts:
        if 0 <= index < part.simulation.chunks:
            return part.simulation.chunk(index)
        index -= part.simulation.chunks
    raise IndexError(f"the request has only {pending.chunks} path chunks")


def finish(pending: Pending, chunks: Sequence[Floats]) -> Result:
    """Merge the results of all path chunks, given in the order of their indices."""
    values, queue = pending.values, iter(chunks)
    if pending.parts:
        values = {name: array.copy() for name, array in values.items()}
    for part in pending.parts:
        _finish_paths(pending.request, part, list(islice(queue, part.simulation.chunks)), values)
    if "implied_vol" in values:
        from .implied import implied_vols  # loads scipy.special, which a price does not need

        values["implied_vol"], _ = implied_vols(pending.request, values["price"], values["error"], price_request)
    return Result(values)


def _begin_paths(request: Request, schedules: dict[int, Schedule], values: Values) -> Iterator[_Part]:
    """One simulation for each parameter set and underlying. Those of one chunk or none are finished here."""
    models, market, numerics = request.models, request.market, request.numerics
    for row in np.flatnonzero(models.valid).tolist():
        one = models if models.single else ModelSet.of(models[row])
        groups: dict[tuple[str, float], list[int]] = {}
        for index, schedule in schedules.items():
            with suppress(InputError):  # the cell stays invalid
                check_parameters(one.model, schedule)
                apart = schedule.underlying == "future" and not one.model.martingale
                key = ("future", schedule.delivery) if apart else (schedule.underlying, 0.0)
                groups.setdefault(key, []).append(index)
        for group in groups.values():
            contracts, own = [request.contracts[index] for index in group], [schedules[index] for index in group]
            part = _Part(row, tuple(group), begin_simulation(one, contracts, own, market, numerics, request.variables))
            if part.simulation.chunks > 1:
                yield part
            else:
                _finish_paths(request, part, list(map(part.simulation.chunk, range(part.simulation.chunks))), values)


def _finish_paths(request: Request, part: _Part, chunks: Sequence[Floats], values: Values) -> None:
    numerics, (models, legs, _) = request.numerics, part.simulation.runs[0]
    for index, leg, result in zip(part.contracts, legs, part.simulation.finish(chunks), strict=True):
        sampled = result["forward"]
        result.update(_pathless(request, models, leg.schedule, None))
        result["forward"] = np.where(np.isnan(result["forward"]), sampled, result["forward"])
        allowed = _LARGEST if numerics.paths else numerics.mc_tolerance * price_scale(leg.schedule, request.market)
        result["status"] = _status(models, result, allowed)
        values["method"][part.row, index] = Method.MONTE_CARLO.value
        for name in result.keys() & values.keys():
            values[name][part.row : part.row + 1, index] = result[name]


def _pathless(
    request: Request, models: ModelSet, schedule: Schedule, exact: dict[str, Floats] | None
) -> dict[str, Floats]:
    """`forward` and `lower_bound`, if asked for. A price that is `exact` is its own bound."""
    found, market = {}, request.market
    if "forward" in request.variables:
        found["forward"] = expected_average(models, schedule, market)[:, None, None]
    if "lower_bound" in request.variables and exact:
        found["lower_bound"] = np.maximum(exact["price"] - exact["error"], 0.0)
    elif "lower_bound" in request.variables:
        tolerance = request.numerics.tolerance * price_scale(schedule, market)
        found["lower_bound"] = lower_bounds(models, schedule, market, tolerance)
    return found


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
