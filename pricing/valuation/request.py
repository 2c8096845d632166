"""A batch of prices: many parameter sets of one model, and contracts that may share work."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..affine.process import Process, process_of
from ..codes import Method
from ..contracts.asian import Asian
from ..contracts.resolve import resolve
from ..contracts.schedule import Schedule
from ..engines.choice import choose_engine
from ..engines.numerics import Numerics
from ..inputs.errors import InputError
from ..market.market import Market
from ..models import ModelSet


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

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """That of its values: [parameter set, contract, call or put, strike]."""
        return len(self.models), len(self.contracts), 2, np.asarray(self.contracts[0].strike).size

    def process(self, schedule: Schedule) -> Process:
        return process_of(self.models, self.market, schedule.underlying)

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
            process = self.process(schedule)
            engine = choose_engine(process, schedule, self.numerics.method)
            engine.check(process, schedule, self.numerics)
            return Route(engine.method, schedule)
        except InputError as error:
            return Route(Method.NONE, None, str(error))
