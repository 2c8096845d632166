"""Settings that were given and have no effect. Released jobs hold some, so they draw a warning and not a refusal."""

import datetime as dt
import logging
import math
from collections.abc import Collection, Iterator, Sequence
from operator import attrgetter

from ..codes import Method
from ..contracts.asian import Asian
from ..contracts.dates import follows_calendar
from ..contracts.roll import underlying_name
from ..engines.numerics import DEFAULT_NUMERICS, Numerics
from ..market.market import Market

_OF_PATHS = ("mc_tolerance", "paths", "max_paths", "seed", "control", "scheme", "steps_per_year")
_OF_AVERAGES = ("monitoring", "fixings", "fixing_times", "include_spot", "start", "past_fixings", "weights", "elapsed")
_of_averages = attrgetter(*_OF_AVERAGES)

logger = logging.getLogger("asiangrid")


def warn_of_unused(
    numerics: Numerics,
    methods: Collection[Method],
    variables: Collection[str],
    contracts: Sequence[Asian],
    market: Market,
) -> None:
    """`methods` and `contracts` stand for all cells: a setting that serves any one of them is in use."""
    for message in (*_numerics(numerics, methods, variables), *_terms(contracts, market)):
        logger.warning("%s", message)


def warn_of_calendar(contracts: Sequence[Asian], market: Market) -> None:
    """The part of `warn_of_unused` that holds for contracts with different keys, as those of a book are."""
    for message in _calendar(contracts, market):
        logger.warning("%s", message)


def _numerics(numerics: Numerics, methods: Collection[Method], variables: Collection[str]) -> Iterator[str]:
    if numerics is DEFAULT_NUMERICS or not set(methods) - {Method.NONE, Method.CLOSED_FORM}:
        return
    given = [key for key in ("tolerance", *_OF_PATHS) if getattr(numerics, key) != getattr(DEFAULT_NUMERICS, key)]
    if Method.MONTE_CARLO not in methods:
        used: tuple[str, ...] = ()
        if Method.CONDITIONAL in methods:  # under `auto`, a cell that it misses is simulated
            used = ("mc_tolerance", "max_paths", "seed") if numerics.method == "auto" else ("mc_tolerance",)
        unused = [key for key in given if key in _OF_PATHS and key not in used]
        yield from _no_effect("numerics", unused, 'nothing is simulated; set method = "monte_carlo" to simulate')
    elif numerics.paths:
        unused = [key for key in given if key in ("mc_tolerance", "max_paths")]
        yield from _no_effect("numerics", unused, "numerics.paths fixes the number of paths; remove one of them")
    if (
        "tolerance" in given
        and set(methods) <= {Method.MONTE_CARLO, Method.CONDITIONAL}
        and "lower_bound" not in variables
    ):
        how = "is simulated" if Method.CONDITIONAL not in methods else "is by the conditional method or simulated"
        yield from _no_effect("numerics", ["tolerance"], f"every price {how}; set mc_tolerance for those")


def _terms(contracts: Sequence[Asian], market: Market) -> Iterator[str]:
    if market.rate and market.has_discount_curve:
        yield from _no_effect("market", ["rate"], "a discount or zero curve takes its place; remove one of them")
    if market.forward_interpolation == "step" and market.forward_curve is None:
        yield from _no_effect("market", ["forward_interpolation"], "there is no forward_curve; give one")
    if not contracts:
        return
    first = contracts[0]  # a key that one contract has, all have
    if first.average == "none" and any(_of_averages(first)) and all(one.average == "none" for one in contracts):
        unused = [key for key in _OF_AVERAGES if getattr(first, key)]
        yield from _no_effect("contract", unused, 'average = "none" is a European option; choose an average')
    elif first.include_spot and all(contract.monitoring == math.inf for contract in contracts):
        yield from _no_effect("contract", ["include_spot"], "one price has no weight in a continuous average")
    if first.roll_days and all(underlying_name(contract, market) != "front_month" for contract in contracts):
        yield from _no_effect("contract", ["roll_days"], 'nothing rolls; set underlying = "front_month"')
    if first.fixings_done is not None and first.running_average is None:
        yield from _no_effect("contract", ["fixings_done"], "there is no running_average; give one")
    if not first.strip and first.period is None and all(not contract.strip for contract in contracts):
        yield from _no_effect("contract", ["strip"], "there is no period; give one")
    if market.valuation_date is not None:
        yield from _calendar(contracts, market)
    if first.delivery is not None and all(contract.underlying != "future" for contract in contracts):
        yield from _no_effect("contract", ["delivery"], 'the underlying is no future; set underlying = "future"')


def _calendar(contracts: Sequence[Asian], market: Market) -> Iterator[str]:
    """For contracts that read as if they had a calendar, and have none."""
    if market.valuation_date is None or market.commodity:
        return
    without = [contract for contract in contracts if contract.calendar is None]
    if len(without) == len(contracts):
        unused = [key for key in ("holidays", "business_days") if getattr(market, key)]
        yield from _no_effect("market", unused, "there is no calendar; set contract.calendar")
    averages = (contract for contract in without if follows_calendar(contract) and contract.average != "none")
    if any(isinstance(moment, dt.date) for contract in averages for moment in (contract.start, contract.maturity)):
        spacing = "contract.monitoring spaces its fixings evenly, over weekends and holidays too"
        yield f'{spacing}; for business days set contract.calendar, such as "us", "uk" or "weekdays"'


def _no_effect(table: str, keys: Sequence[str], reason: str) -> Iterator[str]:
    if keys:
        names = ", ".join(f"{table}.{key}" for key in keys)
        yield f"{names} {'has' if len(keys) == 1 else 'have'} no effect, as {reason}"
