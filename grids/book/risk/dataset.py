"""A book's risk as labelled arrays."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from asiangrid.pricing.codes import Method
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.executor import Executor, in_turn
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import Model, ModelSet
from asiangrid.pricing.models.domain import MONEY
from asiangrid.pricing.valuation.unused import warn_of_calendar, warn_of_unused

from ...dataset.metadata import variable_attributes
from ..lookup import labels
from ..trades import Book
from ..valuation import Pricer
from .ladder import Shifts, ladder_of
from .legs import legs_of
from .measures import Hedger, Measures

KIND = "asiangrid risk"
_UNITS = "units of the underlying"
_MEANINGS = {
    "quantity": ("amount held, in each month of a strip", _UNITS),
    "value": ("present value", MONEY),
    "error": ("error of the value", MONEY),
    "theta": ("change in the value over one day", MONEY),
    "delta": ("derivative of the value by each pillar of the forward curve", _UNITS),
    "gamma": ("change in the total delta when all prices rise by one", _UNITS),
    "vega": ("change in the value for one volatility point at each expiry", MONEY),
    "rho": ("change in the value for one basis point of the rate", MONEY),
    "ladder": ("change in the book's value", MONEY),
    "price_shift": ("move of all prices", "fraction"),
    "vol_shift": ("move of all volatilities", "points"),
}


def risk_of(
    book: Book, model: Model, market: Market, numerics: Numerics, shifts: Shifts, executor: Executor = in_turn
) -> xr.Dataset:
    """For a book that was read with its positions. The numbers do not depend on `executor`."""
    assert book.units is not None
    pricer, legs = Pricer(ModelSet.of(model), market, numerics), legs_of(book, market)
    hedger, shifts = Hedger(pricer), shifts.within(market)
    futures = hedger.quoted.labels
    expiries = [] if market.volatility is None else [smile.label for smile in market.surface.smiles]
    measures = Measures(book.units, len(futures), len(expiries), legs.reasons)
    measures.add_legs(legs.groups, hedger, executor)
    warn_of_unused(numerics, [Method(code) for code in np.unique(measures.method)], (), (), market)
    warn_of_calendar([group.contract for group in book.groups], market)
    held = np.where(np.isnan(measures.sums["value"]), 0.0, book.units)
    ladder = ladder_of(legs.groups, held, pricer, shifts, executor)

    own_dims = {"delta": ("future",), "vega": ("expiry",)}
    variables = {name: _variable(name, ("trade", *own_dims.get(name, ())), it) for name, it in measures.sums.items()}
    variables["ladder"] = _variable("ladder", ("price_shift", "vol_shift"), ladder.changes)
    variables["quantity"] = _variable("quantity", ("trade",), book.units)
    for name, codes in (("status", measures.status), ("method", measures.method)):
        variables[name] = xr.Variable("trade", codes, variable_attributes(name))
    variables["reason"] = xr.Variable("trade", _texts([measures.reasons.get(row, "") for row in range(held.size)]))
    coordinates = {
        "trade": _texts(labels(book.table)),
        "future": _texts(futures),
        "expiry": _texts(expiries),
        "price_shift": _variable("price_shift", ("price_shift",), np.array(shifts.prices, float)),
        "vol_shift": _variable("vol_shift", ("vol_shift",), np.array(shifts.vols, float)),
    }
    facts = {
        "kind": KIND,
        "model": model.name,
        "valuation_date": market.valuation_date and str(market.valuation_date),
        "commodity": market.commodity,
        "lot_size": market.lot_size,
        "ladder_problem": ladder.problem,
    }
    risk = xr.Dataset(variables, coordinates, {key: value for key, value in facts.items() if value})
    needs_spot = len(futures) == 1 or np.nan_to_num(measures.sums["delta"][:, 0]).any()
    return risk if needs_spot else risk.isel(future=slice(1, None))


def _variable(name: str, dims: tuple[str, ...], values: ArrayLike) -> xr.Variable:
    return xr.Variable(dims, values, dict(zip(("long_name", "units"), _MEANINGS[name], strict=True)))


def _texts(texts: Any) -> NDArray[np.object_]:
    """Zarr stores an array of objects in a portable way."""
    return np.array(texts, dtype=object)
