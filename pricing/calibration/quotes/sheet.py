"""A chain laid out against a market."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.affine.process import process_of
from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.contracts.strips import months_of
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.sense import is_near
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.hints import ignore_flag
from asiangrid.pricing.inputs.values import SAME_TIME, Flags, Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import Bachelier, BlackScholes, ModelSet
from asiangrid.pricing.valuation.parity import payoff_legs

from .columns import QuoteSource, read_chain
from .european import Quotes
from .premiums import premiums_of, volatilities_of
from .sides import SIDE_BY_SIDE
from .terms import Alike, Defaults, contracts_of

MAX_QUOTES = 20_000
_SAME_FORWARD = 1e-4  # relative; a price of 50 is quoted to half a cent


class QuotedContract(NamedTuple):
    """Quotes that share all terms but strike and side. Each has a price or a volatility, and NaN for the other."""

    contract: Asian
    """With a strike for each quote."""
    last: Schedule
    """That of its last month."""
    american: bool
    forward: float
    """The expected average."""
    rows: NDArray[np.intp]
    is_call: Flags
    price: Floats
    vol: Floats
    received: Floats
    """The present value of what the holder receives on exercise, which bounds the price."""
    paid: Floats
    intrinsic: Floats
    """The price at no volatility. For a strip it is the mean of its months'."""

    @property
    def strike(self) -> Floats:
        return np.asarray(self.contract.strike)

    @property
    def delivery(self) -> float:
        return max(self.last.underlying.last_delivery(self.last.maturity), self.last.maturity)

    @property
    def is_european(self) -> bool:
        """Whether it is an option on one price, at a fixed strike."""
        return self.contract.average == "none" and self.contract.strike_type == "fixed"

    def take(self, chosen: Flags) -> "QuotedContract":
        arrays = {name: value[chosen] for name, value in self._asdict().items() if isinstance(value, np.ndarray)}
        return self._replace(contract=replace(self.contract, strike=self.strike[chosen]), **arrays)  # type: ignore[arg-type]


class QuoteSheet(NamedTuple):
    table: Table
    market: Market
    """The one given, with the forward curve of the `forward` column if there is one."""
    contracts: tuple[QuotedContract, ...]
    left_out: Mapping[int, str]
    """Rows that hold no usable quote, with the reason."""
    faulty: tuple[int, ...]
    """Those of them that could not be understood."""

    def reason(self, row: int, text: str | None = None) -> str:
        """Why a row was left out, with its place."""
        place, text = self.table.place(row), text or self.left_out[row]
        return text if text.startswith(place) else f"{place}: {text}"

    def nothing_usable(self, dropped: Mapping[int, str]) -> InputError:
        row, text = min({**self.left_out, **dropped}.items(), default=(0, "it has no quote"))
        remedy = "check the market's spot and valuation_date, and the units of the quotes"
        return InputError(f"no quote can be used ({self.reason(row, text)}); {remedy}")


def read_quotes(
    source: QuoteSource, market: Market, defaults: Defaults, prefer_prices: bool | None, most: int = MAX_QUOTES
) -> QuoteSheet:
    """A row with both a price and a volatility uses its price if `prefer_prices`.

    None prefers the prices only in a broker's side-by-side chain, whose volatilities rest on the broker's own rates.
    """
    table = read_chain(source, market, most)
    table.announce()
    prices, vols = premiums_of(table), volatilities_of(table)
    prefer_prices = SIDE_BY_SIDE in table.notes if prefer_prices is None else prefer_prices
    has_price, has_vol = np.isfinite(prices.values), np.isfinite(vols.values)
    by_price = (has_price & (prefer_prices | ~has_vol)) | (~has_vol & bool(prices.faults or prices.gaps))
    price, vol = np.where(by_price, prices.values, np.nan), np.where(by_price, np.nan, vols.values)
    faults, left_out = dict[int, str](), dict[int, str]()
    for figures, used in ((prices, by_price), (vols, ~by_price | ~has_price)):
        faults |= {row: text for row, text in figures.faults.items() if used[row]}
        left_out |= {row: text for row, text in figures.gaps.items() if used[row]}
    for row in np.flatnonzero(~((price > 0) | (vol > 0))).tolist():
        what = "price" if price[row] <= 0 else "volatility" if vol[row] <= 0 else None
        left_out.setdefault(row, f"its {what} is not above the arbitrage bound of 0" if what else "it has no quote")

    months: list[tuple[Alike, list[Schedule]]] = []
    for group in contracts_of(table, market, defaults, price > 0, faults):
        try:
            if _has_expired(group.contract, market):
                left_out |= dict.fromkeys(group.rows.tolist(), "it has expired")
            else:
                months.append((group, [resolve(month, market) for month in months_of(group.contract, market)]))
        except InputError as error:
            faults |= dict.fromkeys(group.rows.tolist(), str(error))
    for fault in (fault for fault in faults.values() if "is ambiguous;" in fault):
        raise InputError(fault)  # it is the spelling of the whole file

    forwards = _forwards(table, faults)
    forwards[list(left_out)] = np.nan
    market = _with_curve(market, months, forwards)
    plain, contracts = flat_market(market), []
    for group, schedules in months:
        try:
            quoted = _laid_out(group, schedules, plain, price, vol)
        except InputError as error:
            faults |= dict.fromkeys(group.rows.tolist(), str(error))
            continue
        _check_forwards(table, quoted, forwards)
        if (usable := np.array([row not in left_out and row not in faults for row in group.rows.tolist()])).any():
            contracts.append(quoted if usable.all() else quoted.take(usable))
    _check_strikes(table, contracts, market)
    return QuoteSheet(table, market, tuple(contracts), left_out | faults, tuple(sorted(faults)))


def flat_market(market: Market) -> Market:
    """The one in which a single volatility prices a contract."""
    return market if market.volatility is None else replace(market, volatility=None)


def european_quotes(contracts: Iterable[QuotedContract]) -> Quotes:
    """In the order of their rows."""
    parts = []
    for quoted in contracts:
        last, margined = quoted.last, quoted.contract.margining == "futures"
        terms = last.maturity, quoted.delivery, last.underlying.is_future, quoted.strike, quoted.is_call
        parts.append(
            np.broadcast_arrays(quoted.rows, *terms, quoted.american, quoted.price, quoted.vol, last.discount, margined)
        )
    quotes = Quotes(*map(np.concatenate, zip(*parts, strict=True)))
    return quotes.take(np.argsort(quotes.rows))


def _has_expired(contract: Asian, market: Market) -> bool:
    return contract.maturity is not None and market.years("the maturity", contract.maturity) < SAME_TIME


def _laid_out(group: Alike, schedules: list[Schedule], market: Market, price: Floats, vol: Floats) -> QuotedContract:
    """A volatility needs no side, and takes the one that is out of the money."""
    still = ModelSet.of(BlackScholes(sigma=0.0) if market.is_positive else Bachelier(sigma=0.0))
    cases = [(process_of(still, market, schedule.underlying), schedule) for schedule in schedules]
    for process, schedule in cases:
        process.check(schedule)
    legs = np.array([payoff_legs(*case) for case in cases])[:, :, 0]  # [month, received or paid by a call, strike]
    gains, rows = legs[:, 0] - legs[:, 1], group.rows
    options = np.array(group.options)
    is_call = (options == "call") | ((options != "put") & (gains.mean(axis=0) <= 0))
    received, paid = np.where(is_call, legs.mean(axis=0), legs.mean(axis=0)[::-1])
    intrinsic = np.maximum(np.where(is_call, gains, -gains), 0.0).mean(axis=0)
    forward = float(np.mean([expected_average(*case) for case in cases]))
    terms = group.contract, schedules[-1], group.american, forward
    return QuotedContract(*terms, rows, is_call, price[rows], vol[rows], received, paid, intrinsic)


def _forwards(table: Table, faults: dict[int, str]) -> Floats:
    if "forward" not in table:
        return np.full(len(table), np.nan)
    for row in table.percentages("forward"):
        raise table.error(row, "forward", "give a price, in the units of the spot")
    forwards = table.numbers_where_given("forward", faults)
    forwards[list(faults)] = np.nan
    return forwards


def _with_curve(market: Market, months: list[tuple[Alike, list[Schedule]]], forwards: Floats) -> Market:
    """The forwards of European options make the curve, if there is none."""
    pillars: dict[float, float] = {}
    for group, (*_, last) in months if market.forward_curve is None else ():
        given = forwards[group.rows]
        if group.contract.average == "none" and np.isfinite(given).any():
            delivery = max(last.underlying.last_delivery(last.maturity), last.maturity)
            pillars.setdefault(round(delivery, 12), float(given[np.isfinite(given)][0]))
    return replace(market, forward_curve=sorted(pillars.items()), dividend=0.0) if pillars else market


def _check_forwards(table: Table, quoted: QuotedContract, forwards: Floats) -> None:
    if quoted.contract.average == "geometric":  # its mean depends on the volatility
        return
    differs = abs(forwards[quoted.rows] - quoted.forward) > _SAME_FORWARD * abs(quoted.forward)
    for row in quoted.rows[differs].tolist():
        source = "an earlier row or market.forward_curve has" if quoted.is_european else "the market's average is"
        remedy = f"make them agree, or give {ignore_flag(table.header('forward'))}"
        raise table.error(row, "forward", f"{source} {quoted.forward:.6g}; {remedy}")


def _check_strikes(table: Table, contracts: list[QuotedContract], market: Market) -> None:
    """Near a price of zero, as a spread has, no ratio says anything."""
    fixed = [quoted for quoted in contracts if quoted.contract.strike_type == "fixed"]
    if not fixed or "strike" not in table or not market.is_positive or any(it.strike.min() <= 0 for it in fixed):
        return
    if not any(is_near(quoted.strike, quoted.forward).any() for quoted in fixed):
        remedy = "give strikes in the units of the spot, or check market.spot"
        problem = f"no strike is near the forward {fixed[0].forward:.6g}"
        raise table.error(int(fixed[0].rows[0]), "strike", f"{problem}; {remedy}")
