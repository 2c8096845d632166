"""The volatilities that quoted premiums imply, on the market's forwards, for any contract."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..codes import Method
from ..engines.numerics import Numerics
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..market.market import Market
from ..models import Bachelier, BlackScholes, Model, ModelSet
from ..valuation.dispatch import begin
from ..valuation.implied import implied_vols, normal_vols
from ..valuation.request import Request
from .objective import as_european
from .quotes import QuotedContract
from .quotes.sheet import european_quotes

LEAST_TIME_VALUE = 1e-10
"""As a fraction of the spot. Below it, a price says nothing of a volatility."""
_GRID = np.geomspace(0.002, 8.0, 600)  # four of these volatilities interpolate to about eight digits


class Vols(NamedTuple):
    vol: Floats
    vega: Floats


class Implied(NamedTuple):
    """For the quotes of one contract."""

    vol: Floats
    normal_vol: Floats
    reasons: Mapping[int, str]
    """By row, why one of the two is missing."""


def implied_of(quoted: QuotedContract, market: Market, numerics: Numerics) -> Implied:
    """`market` has no volatilities of its own."""
    kept, reasons = as_premiums(quoted, market)
    found = np.full((2, quoted.rows.size), np.nan)
    if kept.rows.size:
        both = black_vols(kept, kept.price, market, numerics).vol, bachelier_vols(kept, kept.price, market)
        found[:, np.isin(quoted.rows, kept.rows)] = both
        reasons |= why_no_vol(kept, np.flatnonzero(np.isnan(both[0] if market.is_positive else both[1])), market)
    return Implied(found[0], found[1], reasons)


def as_premiums(quoted: QuotedContract, market: Market) -> tuple[QuotedContract, dict[int, str]]:
    """With a price for each quote, less the value of early exercise; and why some rows have none."""
    if not (quoted.american or np.isfinite(quoted.vol).any()):
        return quoted, {}
    lognormal = market.is_positive & ((quoted.strike > 0) | (quoted.contract.strike_type == "spread"))
    if (lacking := ~lognormal & (quoted.american | np.isfinite(quoted.vol))).any():
        reason = "a lognormal volatility or early exercise needs a positive forward and strike; quote a European price"
        kept, reasons = (quoted.take(~lacking), {}) if lacking.all() else as_premiums(quoted.take(~lacking), market)
        return kept, reasons | dict.fromkeys(quoted.rows[lacking].tolist(), reason)
    if quoted.is_european:
        quotes = european_quotes([quoted])
        objective, reasons = as_european(quotes, market, np.full(quotes.rows.size, quoted.forward), "price", False)
        return quoted.take(np.isin(quoted.rows, objective.quotes.rows))._replace(price=objective.prices), reasons
    prices = quoted.price.copy()
    for vol in np.unique(quoted.vol[np.isfinite(quoted.vol)]).tolist():
        chosen = quoted.take(members := quoted.vol == vol)
        prices[members] = _own_sides(chosen, begin(_request(chosen, BlackScholes(sigma=vol), market)).run()["price"])[0]
    return quoted._replace(price=prices), {}


def black_vols(quoted: QuotedContract, prices: Floats, market: Market, numerics: Numerics | None = None) -> Vols:
    """The one Black-Scholes volatility that gives each of these prices, or NaN."""
    if not market.is_positive:
        return Vols(*np.full((2, prices.size), np.nan))
    if quoted.contract.average == "geometric":
        return _by_grid(quoted, prices, market)
    error = LEAST_TIME_VALUE * market.spot
    request = _request(quoted, BlackScholes(sigma=0.2), market, numerics)
    sides = _on_own_sides(quoted, prices)
    vols, vol_errors = implied_vols(request, sides, np.full(sides.shape, error))
    return Vols(vols[0, 0, 0], error / vol_errors[0, 0, 0])


def bachelier_vols(quoted: QuotedContract, prices: Floats, market: Market) -> Floats:
    sides, error = _on_own_sides(quoted, prices), LEAST_TIME_VALUE * abs(market.spot)
    vols = normal_vols(_request(quoted, Bachelier(sigma=1.0), market), sides, np.full(sides.shape, error))
    return np.asarray(vols[0, 0, 0])


def why_no_vol(quoted: QuotedContract, members: Iterable[int], market: Market) -> dict[int, str]:
    reasons = {}
    for index in members:
        price, least, most = quoted.price[index], quoted.intrinsic[index], quoted.received[index]
        if quoted.contract.average == "geometric":
            reason = f"no volatility gives its price {price:.6g}"
        elif price < least * (1 - 1e-9):
            reason = f"its price {price:.6g} is below the arbitrage bound {least:.6g}"
        elif market.is_positive and not quoted.received[index] * quoted.paid[index] > 0:
            reason = "under a lognormal price its exercise is certain, so it has no such volatility"
        elif market.is_positive and price > (least + most) / 2:
            reason = f"its price {price:.6g} is {'above' if price > most else 'at'} the arbitrage bound {most:.6g}"
        else:
            reason = "it has too little time value to say anything about volatility"
        reasons[int(quoted.rows[index])] = reason
    return reasons


def _request(quoted: QuotedContract, model: Model, market: Market, numerics: Numerics | None = None) -> Request:
    return Request(ModelSet.of(model), (quoted.contract,), market, numerics or Numerics())


def _on_own_sides(quoted: QuotedContract, prices: Floats) -> Floats:
    """By [set, contract, call or put, strike], with NaN for the side that is not quoted."""
    return np.where([quoted.is_call, ~quoted.is_call], prices, np.nan)[None, None]


def _own_sides(quoted: QuotedContract, prices: Floats) -> Floats:
    """The reverse, by [set, quote]."""
    return np.where(quoted.is_call, prices[:, 0, 0], prices[:, 0, 1])


def _by_grid(quoted: QuotedContract, prices: Floats, market: Market) -> Vols:
    """Parity cannot give the other side of a geometric average, whose mean falls as the volatility rises.

    For the same reason a price may be reached twice. The volatility at which it is rising comes first.
    """
    models = ModelSet.of(BlackScholes(sigma=0.2)).with_columns({"sigma": _GRID})
    request = Request(models, (quoted.contract,), market, Numerics(tolerance=LEAST_TIME_VALUE / 100))
    if request.methods()[0] is Method.MONTE_CARLO:
        raise InputError("only simulation prices this geometric contract, so it implies no volatility; remove the row")
    gaps = _own_sides(quoted, begin(request).run()["price"]) - prices
    rises, falls = (gaps[:-1] < 0) & (gaps[1:] >= 0), (gaps[:-1] > 0) & (gaps[1:] <= 0)
    crossings = np.where(rises.any(axis=0), rises, falls)
    vols, vegas = np.full((2, prices.size), np.nan)
    for index in np.flatnonzero(crossings.any(axis=0) & (prices > LEAST_TIME_VALUE * market.spot)):
        below = int(crossings[:, index].argmax())
        near = np.arange(4) + np.clip(below - 1, 0, _GRID.size - 4)
        cubic = np.polynomial.Polynomial.fit(_GRID[near], gaps[near, index], 3)
        roots = cubic.roots()
        vols[index] = roots[abs(roots - _GRID[below : below + 2].mean()).argmin()].real
        vegas[index] = abs(cubic.deriv()(vols[index]))
    return Vols(vols, vegas)
