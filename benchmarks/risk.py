"""A book's risk under `black_futures`: against valuing it, against bumping QuantLib, and as the book grows."""

import datetime as dt
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

from asiangrid.cluster.runs.book import load_book
from asiangrid.grids.book.risk.dataset import risk_of
from asiangrid.grids.book.risk.ladder import Shifts
from asiangrid.grids.book.valuation import value_book
from asiangrid.pricing import Asian, Market
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.contracts.strips import months_of
from asiangrid.pricing.inputs.months import Month
from asiangrid.pricing.inputs.tables import write_table

from .harness import Row, best_time

TRADES, SAMPLE, TODAY, RATE = 10_000, 40, dt.date(2027, 3, 10), 0.04
MONTHS = [str(Month(2027, 4) + n) for n in range(36)]
VOLS = {month: 0.3 + 0.12 * 0.85**n for n, month in enumerate(MONTHS)}
SMILE = {40: 0.08, 55: 0.03, 70: 0.0, 85: -0.005, 100: 0.02}
MARKET = {
    "commodity": "wti",
    "valuation_date": TODAY,
    "rate": RATE,
    "forward_curve": [[month, 72 - 0.2 * n] for n, month in enumerate(MONTHS)],
    "volatility": [[month, strike, vol + skew] for month, vol in VOLS.items() for strike, skew in SMILE.items()],
}
JOB = {"model": {"name": "black_futures", "decorrelation": 0.2}, "market": MARKET}
STRIPS = ["Q3-27", "Q4-27", *(f"Q{quarter}-{year}" for year in (28, 29) for quarter in range(1, 5)), "Cal28", "Cal29"]
_ALONE = """
import sys, time, psutil
from benchmarks.commands import _peak_bytes
from benchmarks.risk import hedge
hedge(sys.argv[2], sys.argv[3])
started = time.perf_counter()
hedge(sys.argv[1], sys.argv[3])
print(time.perf_counter() - started, _peak_bytes(psutil.Process()) / 1e6)
"""


def hedge(trades: Path, job: Path) -> None:
    """Like `value`, it reads the files and starts no cluster."""
    book, single, model = load_book(trades, job, with_positions=True)
    risk_of(book, model, single.market, single.numerics, Shifts((), ()))


def value(trades: Path, job: Path) -> None:
    book, single, model = load_book(trades, job)
    value_book(book, model, single.market, single.numerics)


def _trades(count: int) -> list[tuple[str, float, str, int]]:
    """Four in five are months and the rest strips, with strikes to the cent, so that few trades are alike."""
    random = np.random.default_rng(0)
    periods = np.where(random.random(count) < 0.8, random.choice(MONTHS[:33], count), random.choice(STRIPS, count))
    columns = periods, random.uniform(50, 95, count).round(2), random.choice(["call", "put"], count)
    return list(zip(*(it.tolist() for it in (*columns, random.integers(-50, 51, count))), strict=True))


def _saved(folder: str, name: str, headers: tuple[str, ...], trades: list[tuple[object, ...]]) -> Path:
    write_table(path := Path(folder, f"{name}.csv"), headers, trades)
    return path


def _windows(count: int) -> list[tuple[object, ...]]:
    """No two have the same fixings."""
    starts = [TODAY + dt.timedelta(1 + n // 11) for n in range(count)]
    return [(start, start + dt.timedelta(25 + n % 11), "daily", 55 + n % 30, 1) for n, start in enumerate(starts)]


def _quantlib_seconds(trades: list[tuple[str, float, str, int]], every_pillar: bool) -> float:
    """For each month its value, theta, rho and gamma, and two bumps of each pillar, or of those that it reads.

    The engine takes one lognormal, so its forward and volatility stand for those of the month's futures.
    """
    import QuantLib as ql

    today, counter, market = ql.Date.from_date(TODAY), ql.Actual365Fixed(), Market(**MARKET)
    ql.Settings.instance().evaluationDate = today
    forward, vol, rate = ql.SimpleQuote(70.0), ql.SimpleQuote(0.35), ql.SimpleQuote(RATE)
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(rate), counter))
    vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(vol), counter))
    engine = ql.TurnbullWakemanAsianEngine(ql.BlackProcess(ql.QuoteHandle(forward), rates, vols))
    months = []
    for period, strike, option, _ in trades:
        for month in months_of(Asian(period=period, strike=strike), market):
            schedule = resolve(month, market)
            futures = len(MONTHS) if every_pillar else np.unique(schedule.underlying.forward_times(schedule.times)).size
            months.append(([ql.Date.from_date(day) for day in schedule.dates], strike, option, futures))

    def bump_all() -> None:
        for dates, strike, side, futures in months:
            payoff = ql.PlainVanillaPayoff(ql.Option.Call if side == "call" else ql.Option.Put, strike)
            exercise = ql.EuropeanExercise(dates[-1])
            option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
            option.setPricingEngine(engine)
            # One for the value, one that stands for theta, one for rho, and two for gamma.
            for quote in [rate] * 3 + [forward] * (2 + 2 * futures) + [vol] * (2 * futures):
                quote.setValue(quote.value() * (1 + 1e-9))
                option.NPV()

    return best_time(bump_all)


def _alone(book: Path, small: Path, job: Path) -> tuple[float, float]:
    """Seconds and peak megabytes, in a process of its own."""
    done = subprocess.run([sys.executable, "-c", _ALONE, book, small, job], capture_output=True, text=True, check=True)
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        (job := Path(folder, "job.toml")).write_text(tomli_w.dumps(JOB))
        headers, trades = ("period", "strike", "option", "lots"), _trades(10 * TRADES)
        small, book, large = (_saved(folder, str(n), headers, trades[:n]) for n in (SAMPLE, TRADES, 10 * TRADES))
        windows = _saved(folder, "windows", ("start", "maturity", "monitoring", "strike", "lots"), _windows(1000))
        seconds = {}
        for name, path in ((f"{TRADES:,} months and strips", book), ("1,000 trades with different windows", windows)):
            risk, prices = (best_time(partial(work, path, job)) for work in (hedge, value))
            seconds[path], detail = risk, f"{risk:.3g} s against {prices:.3g} s"
            yield Row(f"risk but the ladder of {name}", risk / prices, 5, "times valuing them", True, detail)
        for bumped, every_pillar, target in (("every pillar", True, 50), ("only the pillars read", False, None)):
            peer = _quantlib_seconds(trades[:SAMPLE], every_pillar) * TRADES / SAMPLE
            unit, detail = f"times Turnbull-Wakeman, bumping {bumped}", f"{peer:.3g} s, from a sample of {SAMPLE}"
            yield Row(f"risk of those {TRADES:,}", peer / seconds[book], target, unit, detail=detail)
        (time, memory), (more_time, more_memory) = _alone(book, small, job), _alone(large, small, job)
        yield Row("the same, peak memory", memory, 1000, "MB", True)
        detail = f"{more_time:.3g} s and {more_memory:.0f} MB"
        yield Row("ten times as many trades", more_time / time, 10, "times the time", True, detail)
