"""Prices from the market's volatilities: `black_futures` against QuantLib, and what the clock adds to a grid."""

import datetime as dt
from collections.abc import Callable, Iterator

import numpy as np

from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block
from asiangrid.pricing import Asian, BlackFutures, BlackScholes, Heston, Kou, Market, Model, price
from asiangrid.pricing.engines import clock
from asiangrid.pricing.inputs.months import Month

from . import peers
from .harness import Row, best_time

TODAY, FORWARD, RATE, VOL = dt.date(2027, 3, 10), 70.0, 0.04, 0.35
MONTHS = [str(Month(2027, 4) + n) for n in range(12)]
# QuantLib's engines take one lognormal, so every future has the same price and volatility.
WTI = Market(
    commodity="wti",
    valuation_date=TODAY,
    rate=RATE,
    forward_curve=dict.fromkeys(MONTHS, FORWARD),
    volatility=dict.fromkeys(MONTHS, VOL),
)
JUNE = Asian(strike=np.linspace(50, 90, 41), period="Jun27")
TERM_STRUCTURE = [[months / 12, 0.28 + 0.1 * np.exp(-months / 7)] for months in range(1, 13)]


def _quantlib(make_engine: Callable[[object], object]) -> peers.Pricer:
    """The calls on June, given an engine's constructor."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
    calendar, counter = ql.UnitedStates(ql.UnitedStates.NYSE), ql.Actual365Fixed()
    dates = list(calendar.businessDayList(ql.Date(1, 6, 2027), ql.Date(30, 6, 2027)))
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, counter))
    vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, calendar, VOL, counter))
    engine = make_engine(ql.BlackProcess(ql.makeQuoteHandle(FORWARD), rates, vols))
    exercise = ql.EuropeanExercise(dates[-1])

    def value(strike: float) -> float:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
        option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
        option.setPricingEngine(engine)
        return option.NPV()

    return lambda: np.array([value(strike) for strike in JUNE.strike])


def _against_quantlib() -> Iterator[Row]:
    """Neither reaches our accuracy. Choi's keeps its defaults: fifty times the work leaves a third of its error."""
    import QuantLib as ql

    exact = price(BlackScholes(sigma=VOL), JUNE, WTI, tolerance=1e-11).price  # by the recursion
    engines = ("Turnbull-Wakeman", ql.TurnbullWakemanAsianEngine, 10), ("Choi", ql.ChoiAsianEngine, 100)
    for name, make_engine, target in engines:
        ratio, detail = peers.race(lambda: price(BlackFutures(), JUNE, WTI).price, _quantlib(make_engine), exact, 1e-5)
        yield Row("`black_futures`, one month, 41 strikes", ratio, target, f"times QuantLib's {name}", detail=detail)


def _grid_seconds(model: dict[str, object], average: str, volatility: object) -> float:
    contract = {
        "average": average,
        "strike": peers.STRIKES.tolist(),
        "maturity": {"start": "1M", "stop": "12M", "num": 12},
        "monitoring": ["monthly", "weekly", "daily"],
    }
    market = {"spot": 100, "rate": RATE} | ({"volatility": volatility} if volatility else {})
    job = Job.from_dict({"model": model, "market": market, "contract": contract})

    def every_block() -> None:
        clock._time_with.cache_clear()  # a run finds each set's clock once
        for block in range(job.layout.block_count):
            price_block(job, block)

    return best_time(every_block)


def _with_clock(model: Model, swept: str, average: str) -> Row:
    table = {**model.table(), swept: (getattr(model, swept) * np.linspace(0.8, 1.2, 8)).tolist()}
    seconds, base = (_grid_seconds(table, average, volatility) for volatility in (TERM_STRUCTURE, None))
    detail = f"{seconds * 1e3:.3g} ms against {base * 1e3:.3g} ms"
    return Row(f"`{model.name}` {average} grid on the clock", seconds / base, 1.3, "times without", True, detail)


def rows() -> Iterator[Row]:
    yield from _against_quantlib()
    yield _with_clock(Heston.example(), "xi", "arithmetic")
    yield _with_clock(Heston.example(), "xi", "geometric")
    yield _with_clock(Kou.example(), "intensity", "arithmetic")
