"""Valuing a book: one request for each group of trades, and a simulation's path chunks as work of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.executor import Executor, all_results, attempt, in_batches, in_turn
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import Model, ModelSet
from asiangrid.pricing.valuation.dispatch import Pending, begin
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import finish
from asiangrid.pricing.valuation.unused import warn_of_calendar, warn_of_unused

from .trades import Book, Group

NO_PRICE = "the method reached no price for these terms"

Values = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Valuation:
    """`values` holds price, error, status, method and the variables asked for, each with one entry a row."""

    book: Book
    values: Values
    reasons: Mapping[int, str]
    """Why each row without a price has none."""


@dataclass(frozen=True)
class Pricer:
    models: ModelSet
    market: Market
    numerics: Numerics
    variables: tuple[str, ...] = ()

    def request(self, group: Group) -> Request:
        model, market = group.setting(self.models.model, self.market)
        models = ModelSet.of(model) if group.changes else self.models
        return Request(models, (group.contract,), market, self.numerics, self.variables)

    def begin(self, group: Group) -> Values | Pending:
        """A group's values, or its simulation ready to run."""
        pending = begin(self.request(group))
        return pending if pending.chunks else finish(pending, [])


def value_book(
    book: Book,
    model: Model,
    market: Market,
    numerics: Numerics,
    variables: tuple[str, ...] = (),
    executor: Executor = in_turn,
) -> Valuation:
    """Price every row that can be priced. The numbers do not depend on `executor`."""
    pricer = Pricer(ModelSet.of(model), market, numerics, variables)
    size = len(book.table)
    values: dict[str, NDArray[Any]] = {name: np.full(size, np.nan) for name in ("price", "error", *variables)}
    values |= {"status": np.full(size, Status.INVALID, np.uint8), "method": np.full(size, Method.NONE, np.uint8)}
    reasons = dict(book.reasons)

    def record(group: Group, outcome: Values | Exception) -> None:
        if isinstance(outcome, Exception):
            values["status"][group.rows] = Status.FAILED
            reasons.update(dict.fromkeys(group.rows.tolist(), f"{type(outcome).__name__}: {outcome}"))
            return
        for name, column in values.items():
            column[group.rows] = outcome[name][0, 0, group.sides, group.strikes]
        unpriced = group.rows[np.isnan(values["price"][group.rows])]
        if unpriced.size:
            problem = pricer.request(group).problems()[0]
            reasons.update(dict.fromkeys(unpriced.tolist(), problem or NO_PRICE))

    simulations: list[tuple[Group, Pending]] = []
    for group, outcome in in_batches(executor, pricer.begin, book.groups, "groups of trades"):
        if isinstance(outcome, Pending):
            simulations.append((group, outcome))
        else:
            record(group, outcome)

    chunks = [(pending, index) for _, pending in simulations for index in range(pending.chunks)]
    moments = executor(_simulate, chunks, "path chunks")
    for group, pending in simulations:
        record(group, _finish(pending, list(islice(moments, pending.chunks))))
    next(moments, None)  # lets the progress report close
    warn_of_unused(numerics, [Method(code) for code in np.unique(values["method"])], variables, (), market)
    warn_of_calendar([group.contract for group in book.groups], market)
    return Valuation(book, values, reasons)


def _simulate(chunk: tuple[Pending, int]) -> Floats:
    pending, index = chunk
    return pending.chunk(index)


def _finish(pending: Pending, results: Sequence[Floats | Exception]) -> Values | Exception:
    return attempt(lambda moments: finish(pending, [*all_results(moments)]), results)
