"""How far a model is from quotes on any contracts, such as averages and strips. No price is simulated."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes import Method
from ..contracts.asian import Asian
from ..contracts.resolve import resolve
from ..contracts.schedule import Schedule
from ..engines.numerics import Numerics
from ..inputs.errors import InputError
from ..inputs.values import FREQUENCIES, Floats
from ..market.market import Market
from ..models import Bachelier, Model, ModelSet
from ..models.gaussian import GaussianModel
from ..valuation.black import black_implied_vol, black_vega
from ..valuation.dispatch import begin
from ..valuation.request import Request
from ..valuation.strips import distinct_months
from .implied import LEAST_TIME_VALUE, as_premiums, bachelier_vols, black_vols, why_no_vol
from .objective import Loss
from .quotes import QuotedContract, QuoteSheet
from .quotes.sheet import flat_market

_FINE = Numerics(tolerance=1e-9, mc_tolerance=1e-5)
_ROUGH = Numerics(tolerance=1e-5, mc_tolerance=1e-3)  # enough to rank random starts
_USELESS_ERROR = 1e-3  # of the spot


class _Month(NamedTuple):
    """One pricing, with the strikes of every quote that holds it."""

    contract: Asian
    schedule: Schedule
    method: str

    @classmethod
    def of(cls, contract: Asian, model: Model, market: Market) -> "_Month":
        return cls(contract, resolve(contract, market), _method(contract, model, market))

    def stand_in(self, model: Model, market: Market) -> "_Month":
        """The geometric average has nearly the same time value, and one transform prices a whole batch of it."""
        if self.method == "conditional" and not isinstance(model, GaussianModel):
            with suppress(InputError):
                return self.of(replace(self.contract, average="geometric"), model, market)
        return self


class _Legs(NamedTuple):
    """The present values that each quote exchanges, and its price at no volatility."""

    lesser: Floats
    greater: Floats
    intrinsic: Floats


class _Shares(NamedTuple):
    """A quote's price is the mean of some entries, which lie together."""

    columns: NDArray[np.intp]
    """Each entry's place among the strikes of all months."""
    sides: NDArray[np.intp]
    firsts: NDArray[np.intp]
    """Each quote's first entry."""


@dataclass(frozen=True)
class ContractObjective:
    """The residuals of the quotes, as in `Objective`. Its arrays run through `contracts` in turn."""

    contracts: tuple[QuotedContract, ...]
    market: Market
    loss: Loss
    vols: Floats
    vegas: Floats
    is_normal: bool
    """Whether the volatilities are Bachelier's, in price units."""
    months: tuple[_Month, ...]
    stand_ins: tuple[_Month, ...]
    """For ranking random starts."""
    shares: _Shares

    def __call__(self, models: ModelSet, rough: bool = False) -> Floats:
        if self.loss == "vol" and self.is_normal:
            return models.columns["sigma"][:, None] - self.vols
        prices = self.model_prices(models, rough)
        if self.loss == "price":
            return (prices - self.prices) / np.sqrt(self.prices.size * self.prices)
        # An exact volatility would take a search for each price. The deviation of a lognormal with the same legs is
        # nearly in proportion to it, and the quote's own vega makes the error exact to first order.
        deviation, scale = self._lognormal_scale
        errors = (self._deviation(prices) - deviation) * scale
        return 100 * np.where(self._is_geometric, (prices - self.prices) / self.vegas, errors)

    def model_prices(self, models: ModelSet, rough: bool = False) -> Floats:
        """[set, quote]"""
        found = []
        for contract, schedule, method in self.stand_ins if rough else self.months:
            numerics = replace(_ROUGH if rough else _FINE, method=method)
            values = begin(Request(models, (contract,), self.market, numerics, resolved=(schedule,))).run()
            useful = self.is_normal | (values["error"] < _USELESS_ERROR * self.market.spot)
            found.append(np.where(useful, values["price"], np.nan)[:, 0])
        columns, sides, firsts = self.shares
        both = np.concatenate(found, axis=-1)
        entries = both.min(axis=1)[:, columns] if rough else both[:, sides, columns]  # the cheaper is the time value
        means = np.add.reduceat(entries, firsts, axis=1) / np.diff(firsts, append=columns.size)
        return means + self._legs.intrinsic if rough else means

    def table(self, models: ModelSet) -> dict[str, NDArray[Any]]:
        """Market against model for one parameter set, with exact volatilities, in the order of the rows."""
        prices, plain = self.model_prices(models)[0], flat_market(self.market)
        ends = np.cumsum([quoted.rows.size for quoted in self.contracts])
        pairs = zip(self.contracts, np.split(prices, ends[:-1]), strict=True)
        vols = [_vols(quoted, own, plain, self.is_normal)[0] for quoted, own in pairs]
        labels = [label(quoted.contract) for quoted in self.contracts]
        columns = {
            "row": self._joined("rows"),
            "maturity": self._each([quoted.last.maturity for quoted in self.contracts]),
            **({"contract": self._each(labels)} if any(labels) else {}),
            "strike": self._joined("strike"),
            "option": np.where(self._joined("is_call"), "call", "put"),
            "forward": self._each([quoted.forward for quoted in self.contracts]),
            "market_price": self.prices,
            "model_price": prices,
            "market_vol": self.vols,
            "model_vol": np.nan_to_num(np.concatenate(vols)),  # a price with no time value has no volatility
        }
        return {name: column[np.argsort(columns["row"])] for name, column in columns.items()}

    @cached_property
    def prices(self) -> Floats:
        return self._joined("price")

    @cached_property
    def resolution(self) -> Floats:
        """The residuals that 0.01 volatility points cause."""
        step = 1e-4 * (self.vols.mean() if self.is_normal else 1.0)
        if self.loss == "vol":
            return np.full(self.prices.size, step if self.is_normal else 100 * step)
        return np.asarray(step * self.vegas / np.sqrt(self.prices.size * self.prices))

    def _deviation(self, prices: Floats) -> Floats:
        """A price on a bound is moved just inside it, so that a poor start still has a residual."""
        lesser, greater, intrinsic = self._legs
        time_value = np.clip(prices - intrinsic, LEAST_TIME_VALUE / 100 * self.market.spot, 0.999999 * lesser)
        return black_implied_vol(time_value, lesser, greater, 1.0, True)

    @cached_property
    def _legs(self) -> _Legs:
        received, paid = self._joined("received"), self._joined("paid")
        return _Legs(np.minimum(received, paid), np.maximum(received, paid), self._joined("intrinsic"))

    @cached_property
    def _lognormal_scale(self) -> tuple[Floats, Floats]:
        """The quoted deviations, and the change in volatility for a unit change in each."""
        deviation = self._deviation(self.prices)
        return deviation, black_vega(self._legs.lesser, self._legs.greater, 1.0, deviation) / self.vegas

    @cached_property
    def _is_geometric(self) -> NDArray[np.bool_]:
        """Such a quote's legs depend on the model."""
        return self._each([quoted.contract.average == "geometric" for quoted in self.contracts])

    def _joined(self, name: str) -> NDArray[Any]:
        return np.concatenate([getattr(quoted, name) for quoted in self.contracts])

    def _each(self, values: Sequence[Any]) -> NDArray[Any]:
        return np.repeat(values, [quoted.rows.size for quoted in self.contracts])


def contract_objective(sheet: QuoteSheet, model: Model, loss: Loss) -> tuple[ContractObjective, dict[int, str]]:
    """The objective for the quotes that can be fitted, and why the others cannot."""
    market, plain, is_normal = sheet.market, flat_market(sheet.market), isinstance(model, Bachelier)
    contracts, found, dropped = [], [], dict[int, str]()
    for quoted in sheet.contracts:
        try:
            _method(quoted.contract, model, market)
            kept, reasons = as_premiums(quoted, plain)
            vols, vegas = _vols(kept, kept.price, plain, is_normal) if kept.rows.size else np.empty((2, 0))
        except InputError as error:
            dropped |= dict.fromkeys(quoted.rows.tolist(), str(error))
            continue
        dropped |= reasons | why_no_vol(kept, np.flatnonzero(~(vegas > 0)), plain)
        if (usable := vegas > 0).any():
            contracts.append(kept.take(usable))
            found.append(np.array([vols, vegas])[:, usable])
    if not contracts:
        raise sheet.nothing_usable(dropped)
    vols, vegas = np.concatenate(found, axis=1)
    months, shares = _months(contracts, model, market)
    stand_ins = tuple(month.stand_in(model, market) for month in months)
    return ContractObjective(tuple(contracts), market, loss, vols, vegas, is_normal, months, stand_ins, shares), dropped


def _vols(quoted: QuotedContract, prices: Floats, market: Market, is_normal: bool) -> tuple[Floats, Floats]:
    """With their vegas."""
    if not is_normal:
        return black_vols(quoted, prices, market)
    step = 1e-4 * (prices - quoted.intrinsic)
    vols, higher = (bachelier_vols(quoted, moved, market) for moved in (prices, prices + step))
    return vols, step / (higher - vols)


def _method(contract: Asian, model: Model, market: Market) -> str:
    """Asked for by name, the conditional method never hands a price over to simulation."""
    route = Request(ModelSet.of(model), (contract,), market, _FINE).routes[0]
    if route.problem:
        raise InputError(route.problem)
    if route.method is Method.MONTE_CARLO:
        raise InputError(f"under {model.name} only simulation prices this contract, which is too noisy to fit")
    return "conditional" if route.method is Method.CONDITIONAL else "auto"


def _months(contracts: Sequence[QuotedContract], model: Model, market: Market) -> tuple[tuple[_Month, ...], _Shares]:
    """A month that several strips hold is priced once."""
    distinct, strips = distinct_months([replace(quoted.contract, strike=1.0) for quoted in contracts], market)
    wanted: list[list[Floats]] = [[] for _ in distinct]
    for quoted, strip in zip(contracts, strips, strict=True):
        for month in strip.months:
            wanted[month].append(quoted.strike)
    strikes = [np.unique(np.concatenate(parts)) for parts in wanted]
    offsets = np.cumsum([0, *map(len, strikes)])
    columns, sides, counts = [], [], []
    for quoted, strip in zip(contracts, strips, strict=True):
        places = [offsets[month] + np.searchsorted(strikes[month], quoted.strike) for month in strip.months]
        columns.append(np.ravel(places, order="F"))
        sides.append(np.repeat(~quoted.is_call, len(places)).astype(np.intp))
        counts += [len(places)] * quoted.rows.size
    priced = [replace(month, strike=own) for month, own in zip(distinct, strikes, strict=True)]
    months = tuple(_Month.of(month, model, market) for month in priced)
    return months, _Shares(np.concatenate(columns), np.concatenate(sides), np.cumsum([0, *counts[:-1]]))


def label(contract: Asian) -> str:
    """Enough to tell one quoted average from another; empty for a European option."""
    return ", ".join(_words(contract)) if contract.average != "none" else ""


def _words(contract: Asian) -> Iterator[str]:
    terms = vars(contract)
    yield from [contract.period] if contract.period else []
    yield from ["geometric"] if contract.average == "geometric" else []
    yield from [contract.strike_type] if contract.strike_type != "fixed" else []
    if count := contract.fixings or len(terms["fixing_times"] or ()):
        yield f"{count} fixings"
    elif contract.monitoring:
        names = {value: name for name, value in FREQUENCIES.items()} | {np.inf: "continuous"}
        yield names.get(terms["monitoring"], f"{terms['monitoring']:g} a year")
    if start := terms["start"]:
        yield f"from {start:.3f}" if isinstance(start, float) else f"from {start}"
