"""How far a model is from the quotes, for many parameter sets at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..black import black_implied_vol, black_price, black_vega
from ..contract import Asian
from ..market import Market
from ..models import ModelSet
from ..numerics import Numerics
from ..request import Request, price_request
from ..values import Floats
from .american import american_implied_vol
from .quotes import Quotes

LOSSES = ("vol", "price")
_ROUGH_TOLERANCE = 1e-5
_USELESS_ERROR = 1e-3  # of the spot


@dataclass(frozen=True)
class Objective:
    """Every quote as a European option. Residuals are in volatility points, or (model − market)/√(n·market)."""

    quotes: Quotes
    market: Market
    loss: str
    prices: Floats
    vols: Floats
    forwards: Floats
    own_forwards: bool
    """Whether each parameter set has forwards of its own, to which quoted volatilities then refer."""

    def __call__(self, models: ModelSet, rough: bool = False) -> Floats:
        """Residuals [set, quote]; NaN for a set that cannot be priced."""
        quotes = self.quotes
        prices, forwards = self.model_prices(models, _ROUGH_TOLERANCE if rough else self.tolerance)
        floating = self.own_forwards & np.isfinite(quotes.vol)
        forwards = np.where(floating, forwards, self.forwards)
        if self.loss == "vol":
            return 100 * (self.implied_vols(prices, forwards) - self.vols)
        market = self.prices
        if floating.any():
            quoted = black_price(forwards, quotes.strike, quotes.years, self.vols, quotes.is_call, quotes.discount)
            market = np.where(floating, np.maximum(quoted, self._least_time_value), market)
        return (prices - market) / np.sqrt(len(quotes.rows) * market)

    def model_prices(self, models: ModelSet, tolerance: float) -> tuple[Floats, Floats]:
        """The prices of the quoted options, and the forwards that parity gives, both [set, quote]."""
        contracts, slices, places = self._layout
        values = price_request(Request(models, contracts, self.market, Numerics(tolerance=tolerance), ())).values
        usable = values["error"] < _USELESS_ERROR * self.market.spot
        calls, puts = (np.where(usable, values["price"], np.nan)[:, :, side][:, slices, places] for side in (0, 1))
        return np.where(self.quotes.is_call, calls, puts), self.quotes.strike + (calls - puts) / self.quotes.discount

    def implied_vols(self, prices: Floats, forwards: Floats) -> Floats:
        """A price on a bound is moved just inside it, so that a poor start still has a residual."""
        quotes = self.quotes
        intrinsic = np.maximum(np.where(quotes.is_call, 1, -1) * (forwards - quotes.strike), 0)
        largest = 0.999999 * np.minimum(forwards, quotes.strike)
        time_value = np.clip(prices / quotes.discount - intrinsic, self._least_time_value, largest)
        return black_implied_vol(time_value, forwards, quotes.strike, quotes.years, quotes.strike >= forwards)

    @property
    def contracts(self) -> tuple[Asian, ...]:
        return self._layout[0]

    @cached_property
    def vegas(self) -> Floats:
        quotes = self.quotes
        vols = np.where(np.isnan(self.vols), 0.3, self.vols)
        return black_vega(self.forwards, quotes.strike, quotes.years, vols, quotes.discount)

    @cached_property
    def tolerance(self) -> float:
        """Fine enough for differences of the residuals, even of the quote that is least sensitive to volatility."""
        if self.loss == "price":
            return 1e-8
        return float(np.clip(1e-6 * self.vegas.min() / self.market.spot, 1e-11, 1e-8))

    @cached_property
    def resolution(self) -> float:
        """The size of a residual that 0.01 volatility points cause: no quote is known better."""
        if self.loss == "vol":
            return 0.01
        return 1e-4 * float(np.sqrt(np.mean(self.vegas**2 / (len(self.prices) * self.prices))))

    @cached_property
    def _least_time_value(self) -> float:
        return 1e-12 * self.market.spot

    @cached_property
    def _layout(self) -> tuple[tuple[Asian, ...], NDArray[np.intp], NDArray[np.intp]]:
        """One contract for each maturity and delivery, and for each quote its contract and its place among strikes."""
        quotes = self.quotes
        terms, slices = np.unique([quotes.years, quotes.delivery], axis=1, return_inverse=True)
        slices = slices.ravel()
        places = np.empty_like(slices)
        strikes = []
        for index in range(terms.shape[1]):
            distinct, places[slices == index] = np.unique(quotes.strike[slices == index], return_inverse=True)
            strikes.append(distinct)
        width = max(map(len, strikes))
        contracts = tuple(
            Asian(
                strike=np.pad(distinct, (0, width - len(distinct)), mode="edge"),
                maturity=years,
                average="none",
                underlying="future" if delivery > years else "spot",
                delivery=delivery if delivery > years else None,
            )
            for distinct, (years, delivery) in zip(strikes, terms.T.tolist(), strict=True)
        )
        return contracts, slices, places


def as_european(
    quotes: Quotes, market: Market, forwards: Floats, loss: str, own_forwards: bool
) -> tuple[Objective, dict[int, str]]:
    """The objective for the quotes that keep their arbitrage bounds on these forwards, and why the others do not."""
    terms = quotes.strike, quotes.years
    vols = black_implied_vol(quotes.price, forwards, *terms, quotes.is_call, quotes.discount)
    underlying = np.where(quotes.on_future, forwards, market.spot)
    early = quotes.american & np.isfinite(quotes.price)
    if early.any():
        columns = quotes.price, underlying, forwards, *terms, quotes.is_call, quotes.discount
        vols[early] = american_implied_vol(*(column[early] for column in columns))  # type: ignore[arg-type]
    vols = np.where(np.isfinite(quotes.vol), quotes.vol, vols)
    prices = black_price(forwards, *terms, vols, quotes.is_call, quotes.discount)

    sign = np.where(quotes.is_call, 1, -1)
    lower = np.maximum(quotes.discount * sign * (forwards - quotes.strike), 0)
    time_value = prices - lower
    lower = np.where(early, np.maximum(lower, sign * (underlying - quotes.strike)), lower)
    upper = np.where(quotes.is_call, np.where(early, underlying, quotes.discount * forwards), quotes.strike)
    upper = np.where(quotes.is_call | early, upper, quotes.discount * upper)
    kept = time_value > 1e-10 * market.spot
    reasons = {}
    for index in np.flatnonzero(~kept):
        price, least, most = quotes.price[index], lower[index], upper[index]
        if price > (least + most) / 2:
            reason = f"its price {price:.6g} is {'above' if price > most else 'at'} the arbitrage bound {most:.6g}"
        elif price < least * (1 - 1e-9):
            reason = f"its price {price:.6g} is below the arbitrage bound {least:.6g}"
        else:
            reason = "it has too little time value to say anything about volatility"
        reasons[int(quotes.rows[index])] = reason + " on the model's own forward" * own_forwards
    return Objective(quotes.take(kept), market, loss, prices[kept], vols[kept], forwards[kept], own_forwards), reasons


def as_quoted(quotes: Quotes, market: Market) -> Objective:
    """Before the forwards are known: prices as they stand, with no allowance for early exercise."""
    forwards = quotes.market_forwards(market)
    quoted = black_price(forwards, quotes.strike, quotes.years, quotes.vol, quotes.is_call, quotes.discount)
    prices = np.where(np.isnan(quotes.price), np.maximum(quoted, 1e-12 * market.spot), quotes.price)
    return Objective(quotes, market, "price", prices, quotes.vol, forwards, own_forwards=True)
