"""Calibration: one Heston fit against QuantLib's, and a full four-factor search against plain pricing.

The Heston quotes are made up, in the shape of the DAX surface of 2002-07-05. To time a file of real ones instead
(dates as maturities, with implied_vol), name it and a job that holds its market:

    python -m benchmarks.calibration QUOTES.csv JOB.toml
"""

import datetime as dt
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing import Asian, FourFactor, Heston, Market, calibrate, futures_curve, price
from asiangrid.pricing.calibration.american import american_price
from asiangrid.pricing.inputs.tables import read_table
from asiangrid.pricing.valuation.black import black_implied_vol

from .harness import Row, best_time
from .workloads import CRUDE_MARKET, ELSEWHERE

START = Heston(v0=0.1, kappa=1.0, theta=0.1, xi=0.5, rho=-0.5)


def rows() -> Iterator[Row]:
    yield heston_row(*index_quotes())
    yield four_factor_row()


def index_quotes() -> tuple[dict[str, list[Any]], Market]:
    """Eight maturities of thirteen strikes, with a volatility point of noise so that no fit is perfect."""
    model = Heston(v0=0.2, kappa=15.0, theta=0.075, xi=3.3, rho=-0.5)
    market = Market(spot=4468.17, rate=0.037, valuation_date=dt.date(2002, 7, 5))
    strikes = np.array([3400, 3600, 3800, 4000, 4200, 4400, 4500, 4600, 4800, 5000, 5200, 5400, 5600.0])
    random = np.random.default_rng(0)
    quotes: dict[str, list[Any]] = {"maturity": [], "strike": [], "implied_vol": []}
    for days in (14, 42, 77, 168, 259, 343, 525, 700):
        years = days / 365
        calls = price(model, Asian(strike=strikes, maturity=years, average="none"), market).price
        discount = market.discount(years)
        vols = black_implied_vol(calls, market.spot / discount, strikes, years, True, discount)
        quotes["maturity"] += [market.valuation_date + dt.timedelta(days)] * len(strikes)
        quotes["strike"] += strikes.tolist()
        quotes["implied_vol"] += (vols + random.normal(0, 0.01, len(strikes))).round(4).tolist()
    return quotes, market


def quantlib_fit(quotes: dict[str, list[Any]], market: Market) -> float:
    """The sum of squared errors that Levenberg-Marquardt reaches, set up as in QuantLib's own DAX test."""
    import QuantLib as ql

    today, dates = market.valuation_date, sorted(set(quotes["maturity"]))
    ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
    years = np.array([0.0, *(market.years("maturity", date) for date in dates)])
    discounts = np.array([market.discount(time) for time in years])
    pillars = [ql.Date.from_date(date) for date in (today, *dates)]
    rates, dividends = (
        ql.YieldTermStructureHandle(ql.DiscountCurve(pillars, factors.tolist(), ql.Actual365Fixed()))
        for factors in (discounts, discounts * np.exp(market.log_growth(years)))
    )
    parameters = START.v0, START.kappa, START.theta, START.xi, START.rho
    model = ql.HestonModel(ql.HestonProcess(rates, dividends, ql.makeQuoteHandle(market.spot), *parameters))
    engine = ql.AnalyticHestonEngine(model, 64)
    helpers = []
    for date, strike, vol in zip(quotes["maturity"], quotes["strike"], quotes["implied_vol"], strict=True):
        terms = ql.Period((date - today).days, ql.Days), ql.NullCalendar(), market.spot, strike, ql.makeQuoteHandle(vol)
        helpers.append(ql.HestonModelHelper(*terms, rates, dividends, ql.BlackCalibrationHelper.ImpliedVolError))
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    return float(sum((100 * helper.calibrationError()) ** 2 for helper in helpers))


def heston_row(quotes: dict[str, list[Any]], market: Market) -> Row:
    ours, theirs = calibrate(START, quotes, market, starts=0).value, quantlib_fit(quotes, market)
    if ours > theirs * 1.0005:
        raise AssertionError(f"the fit is worse than QuantLib's: {ours} against {theirs}")
    seconds = best_time(lambda: calibrate(START, quotes, market, starts=0))
    peer = best_time(lambda: quantlib_fit(quotes, market))
    detail = f"{seconds * 1e3:.0f} ms against {peer * 1e3:.0f} ms; squared errors {ours:.2f} against {theirs:.2f}"
    return Row(f"Heston fit to {len(quotes['strike'])} quotes", peer / seconds, 3.0, "times QuantLib", detail=detail)


def four_factor_quotes() -> tuple[dict[str, list[Any]], list[Asian]]:
    """American quotes on futures, made from the crude-oil set, and the European contracts with their terms."""
    model, market = FourFactor.example(), CRUDE_MARKET
    contracts = []
    columns: dict[str, list[Any]] = {name: [] for name in ("maturity", "delivery", "strike", "option", "price")}
    for years, size in ((0.25, 41), (0.5, 42), (1.0, 42)):
        delivery, discount = years + 1 / 12, market.discount(years)
        future = float(futures_curve(model, market, [delivery])[0])
        strikes = future * np.exp(np.linspace(-0.35, 0.35, size) * years**0.5)
        contracts.append(Asian(strike=strikes, maturity=years, average="none", underlying="future", delivery=delivery))
        vols = black_implied_vol(price(model, contracts[-1], market).price, future, strikes, years, True, discount)
        terms = np.broadcast_arrays(future, future, strikes, years, vols, strikes >= future, discount)
        options = np.where(strikes >= future, "call", "put")
        values = np.broadcast_arrays(years, delivery, strikes, options, american_price(*terms))
        for name, column in zip(columns, values, strict=True):
            columns[name] += column.tolist()
    return columns, contracts


def four_factor_row(starts: int = 5000, polish: int = 10) -> Row:
    """The search knows nothing of the set that made the quotes."""
    columns, contracts = four_factor_quotes()
    plain = best_time(lambda: [price(FourFactor.example(), contract, CRUDE_MARKET) for contract in contracts])
    started = time.perf_counter()
    fit = calibrate(ELSEWHERE, columns, CRUDE_MARKET, american=True, starts=starts, polish=polish)
    seconds = time.perf_counter() - started
    return Row(
        f"four_factor fit to 125 American quotes, {starts:,} starts, {polish} polished",
        seconds / plain,
        20_000,
        "plain pricings",
        at_most=True,
        detail=f"{seconds:.1f} s; worst error {np.abs(fit.vol_errors).max():.4f} volatility points",
    )


if __name__ == "__main__":
    table = read_table(sys.argv[1], ("maturity", "strike", "implied_vol"))
    numbers = {name: table.numbers(name).tolist() for name in ("strike", "implied_vol")}
    print(heston_row({"maturity": table.dates("maturity"), **numbers}, SingleJob.from_file(sys.argv[2]).market))
