"""A batch of prices: many parameter sets of one model, and contracts that may share work."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ..affine.process import Process, process_of
from ..codes import Method
from ..contracts.asian import Asian
from ..contracts.resolve import resolve
from ..contracts.schedule import Schedule
from ..contracts.strips import is_strip
from ..engines.choice import choose_engine
from ..engines.interface import Engine
from ..engines.numerics import Numerics
from ..inputs.errors import InputError
from ..market.market import Market
from ..models import ModelSet
from .strips import Strip, distinct_months


class Route(NamedTuple):
    """How one contract is priced, or why it cannot be."""

    method: Method
    schedule: Schedule | None
    """None for a strip too. `Request.schedules` gives those of its months."""
    problem: str | None = None
    engine: Engine | None = None


class Months(NamedTuple):
    request: "Request"
    """For the distinct months of a request's contracts."""
    strips: tuple[Strip, ...]
    """For each of those contracts."""


@dataclass(frozen=True)
class Request:
    """All contracts have the same number of strikes. Their `option` is ignored, since calls and puts both come back."""

    models: ModelSet
    contracts: tuple[Asian, ...]
    market: Market
    numerics: Numerics
    variables: tuple[str, ...] = ()
    resolved: tuple[Schedule, ...] | None = None
    """The contracts' schedules, if they are not to be found from their terms. Then none is a strip."""
    has_strips: bool = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["has_strips"] = not self.resolved and any(map(is_strip, self.contracts))

    @cached_property
    def months(self) -> Months:
        """The same prices as a request without strips. Each contract's are the mean of its months'."""
        contracts, strips = distinct_months(self.contracts, self.market)
        return Months(replace(self, contracts=contracts), strips)

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        if not self.has_strips:
            return tuple(map(self._route, self.contracts, self.resolved or repeat(None)))
        return tuple(self._strip_route(strip) for strip in self.months.strips)

    def schedules(self, index: int) -> list[Schedule]:
        """One for each unpaid month of a contract; none if it cannot be priced."""
        routes = [self.routes[index]]
        if self.has_strips and routes[0].problem is None:
            routes = [self.months.request.routes[month] for month in self.months.strips[index].months]
        return [route.schedule for route in routes if route.schedule is not None]

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """That of its values: [parameter set, contract, call or put, strike]."""
        return len(self.models), len(self.contracts), 2, np.asarray(self.contracts[0].strike).size

    @cached_property
    def wanted(self) -> tuple[str, ...]:
        """The variables, with each error standing for its Greek."""
        return tuple(dict.fromkeys(name.removesuffix("_error") for name in self.variables))

    def process(self, schedule: Schedule) -> Process:
        return process_of(self.models, self.market, schedule.underlying)

    def methods(self) -> tuple[Method, ...]:
        return tuple(route.method for route in self.routes)

    def problems(self) -> tuple[str | None, ...]:
        return tuple(route.problem for route in self.routes)

    def _strip_route(self, strip: Strip) -> Route:
        """That of its first month with a problem, or else of its last month."""
        if strip.problem:
            return Route(Method.NONE, None, strip.problem)
        routes = [self.months.request.routes[month] for month in strip.months]
        route = next((route for route in routes if route.problem), routes[-1])
        return route if len(routes) == 1 else route._replace(schedule=None)

    def _route(self, contract: Asian, schedule: Schedule | None) -> Route:
        model, market = self.models.model, self.market
        try:
            if (
                self.variables
                and "d_dividend" in self.wanted
                and (market.forward_curve is not None or model.affine_in_price)
            ):
                raise InputError("output.variables has d_dividend, but no dividend applies here; remove it")
            if self.variables and "d_rate" in self.wanted and market.has_discount_curve:
                raise InputError(
                    "output.variables has d_rate, but a discount_curve or zero_curve replaces the rate; remove it"
                )
            schedule = schedule or resolve(contract, market)
            process = self.process(schedule)
            engine = choose_engine(process, schedule, self.numerics)
            engine.check(process, schedule, self.numerics)
            return Route(engine.method, schedule, engine=engine)
        except InputError as error:
            return Route(Method.NONE, None, str(error))
