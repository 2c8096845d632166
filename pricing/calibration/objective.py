"""How far a model is from the quotes, for many parameter sets at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from ..contracts.asian import Asian
from ..contracts.resolve import resolve
from ..contracts.schedule import Schedule
from ..engines.deterministic import cases_of
from ..engines.transform import COS
from ..inputs.values import Flags, Floats
from ..market.market import Market
from ..models import ModelSet
from ..valuation.black import black_implied_vol, black_price, black_vega
from .american import ROUGH_STEPS, american_implied_vol, american_price
from .quotes import Quotes

Loss = Literal["vol", "price"]
LOSSES: tuple[Loss, ...] = get_args(Loss)
_ROUGH_TOLERANCE = 1e-5  # enough to rank random starts
_USELESS_ERROR = 1e-3  # of the spot


class _Slices(NamedTuple):
    contracts: tuple[Asian, ...]
    """One for each maturity and delivery."""
    places: NDArray[np.intp]
    """For each quote, its place among all their strikes."""


@dataclass(frozen=True)
class Objective:
    """The residuals of the quotes: in volatility points, or (model − market)/√(n·market)."""

    quotes: Quotes
    market: Market
    loss: Loss
    prices: Floats
    vols: Floats
    forwards: Floats
    own_forwards: bool
    """Whether each parameter set has forwards of its own, to which quoted volatilities then refer."""
    american_prices: bool = False
    """Whether `prices` keep the value of early exercise, as they must until the forwards are known."""
    whole_count: int = 0
    """If it is a part of another, how many quotes that has."""

    def __call__(self, models: ModelSet, rough: bool = False) -> Floats:
        """Residuals [set, quote]; NaN for a set that cannot be priced."""
        quotes = self.quotes
        prices, forwards = self.model_prices(models, _ROUGH_TOLERANCE if rough else self.tolerance)
        if self.american_prices and not rough:
            prices = self._with_early_exercise(prices, forwards)
        floating = self.own_forwards & np.isfinite(quotes.vol)
        forwards = np.where(floating, forwards, self.forwards)
        if self.loss == "vol":
            return 100 * (self.implied_vols(prices, forwards) - self.vols)
        market = self.prices
        if floating.any():
            quoted = black_price(forwards, quotes.strike, quotes.years, self.vols, quotes.is_call, quotes.discount)
            market = np.where(floating, np.maximum(quoted, self._least_time_value), market)
        return (prices - market) / np.sqrt((self.whole_count or len(quotes.rows)) * market)

    def parts(self) -> list["Objective"]:
        """One for each transform, the latest maturity first, as a poor model errs most there."""
        ends = np.cumsum([schedule.strikes.size for schedule in self._schedules])
        owners = np.searchsorted(ends, self.slices.places, side="right")
        return [self._part(owners == index) for index in reversed(range(ends.size))]

    def _part(self, kept: Flags) -> "Objective":
        own = self.quotes.take(kept), self.market, self.loss, self.prices[kept], self.vols[kept], self.forwards[kept]
        return Objective(*own, self.own_forwards, self.american_prices, whole_count=len(self.prices))

    def model_prices(self, models: ModelSet, tolerance: float) -> tuple[Floats, Floats]:
        """The prices of the quoted options, and the forwards that parity gives, both [set, quote]."""
        valid, columns = models.valid, self.slices.places
        both = np.full((len(models), 2, len(columns)), np.nan)
        if valid.any():
            inside = models if valid.all() else models.take(valid)
            results = COS.prices(cases_of(inside, self.market, self._schedules), tolerance)
            prices = np.concatenate([result.price for result in results], axis=-1)
            errors = np.concatenate([result.error for result in results], axis=-1)
            both[valid] = np.where(errors[:, None] < _USELESS_ERROR * self.market.spot, prices, np.nan)[..., columns]
        calls, puts = both[:, 0], both[:, 1]
        return np.where(self.quotes.is_call, calls, puts), self.quotes.strike + (calls - puts) / self.quotes.discount

    def implied_vols(self, prices: Floats, forwards: Floats) -> Floats:
        """A price on a bound is moved just inside it, so that a poor start still has a residual."""
        quotes = self.quotes
        intrinsic = np.maximum(np.where(quotes.is_call, 1, -1) * (forwards - quotes.strike), 0)
        largest = 0.999999 * np.minimum(forwards, quotes.strike)
        time_value = np.clip(prices / quotes.discount - intrinsic, self._least_time_value, largest)
        return black_implied_vol(time_value, forwards, quotes.strike, quotes.years, quotes.strike >= forwards)

    def _with_early_exercise(self, prices: Floats, forwards: Floats) -> Floats:
        quotes, vols = self.quotes, self.implied_vols(prices, forwards)
        early = quotes.american & np.isfinite(quotes.price) & (vols > 0)
        underlying = np.where(quotes.on_future, forwards, self.market.spot)
        terms = underlying, forwards, quotes.strike, quotes.years, vols, quotes.is_call, quotes.discount
        prices = prices.copy()
        prices[early] = american_price(*(column[early] for column in np.broadcast_arrays(*terms)), steps=ROUGH_STEPS)
        return prices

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
    def resolution(self) -> Floats:
        """The residuals that 0.01 volatility points cause: no quote is known better."""
        if self.loss == "vol":
            return np.full(len(self.prices), 0.01)
        return np.maximum(1e-4 * self.vegas, self._least_time_value) / np.sqrt(len(self.prices) * self.prices)

    @cached_property
    def _least_time_value(self) -> float:
        return 1e-12 * self.market.spot

    @cached_property
    def _schedules(self) -> list[Schedule]:
        return [resolve(contract, self.market) for contract in self.slices.contracts]

    @cached_property
    def slices(self) -> _Slices:
        quotes = self.quotes
        terms, slices = np.unique([quotes.years, quotes.delivery, quotes.margined], axis=1, return_inverse=True)
        slices = slices.ravel()
        (owners, strikes), places = np.unique([slices, quotes.strike], axis=1, return_inverse=True)
        contracts = tuple(
            Asian(
                strike=strikes[owners == index],
                maturity=years,
                average="none",
                underlying="future" if delivery > years else "spot",
                delivery=delivery if delivery > years else None,
                payment_lag=0,
                margining="futures" if margined else "upfront",
            )
            for index, (years, delivery, margined) in enumerate(terms.T.tolist())
        )
        return _Slices(contracts, places.ravel())


def as_european(
    quotes: Quotes, market: Market, forwards: Floats, loss: Loss, own_forwards: bool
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
    upper = quotes.discount * np.where(quotes.is_call, forwards, quotes.strike)
    upper = np.where(early, np.maximum(upper, np.where(quotes.is_call, underlying, quotes.strike)), upper)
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
    """Before the forwards are known: prices as they stand, to which the model's add their own early exercise."""
    forwards = quotes.market_forwards(market)
    quoted = black_price(forwards, quotes.strike, quotes.years, quotes.vol, quotes.is_call, quotes.discount)
    prices = np.where(np.isnan(quotes.price), np.maximum(quoted, 1e-12 * market.spot), quotes.price)
    return Objective(quotes, market, "price", prices, quotes.vol, forwards, True, bool(quotes.american.any()))
