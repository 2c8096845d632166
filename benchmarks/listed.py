"""Listed options: what a strip costs over its months, and what schedules cost beside their prices."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from asiangrid.pricing import Asian, BlackScholes, Market, price
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.contracts.strips import months_of
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.months import Month
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import price_request

from .harness import Row, best_time

TODAY, FIRST = dt.date(2027, 3, 10), Month(2027, 4)
MODEL, STRIKES = BlackScholes(sigma=0.35), np.linspace(50, 90, 41)
WTI = Market(
    commodity="wti", valuation_date=TODAY, rate=0.04, forward_curve={str(FIRST + n): 72 - 0.2 * n for n in range(40)}
)
SCHEDULES = 10_000


def _request(contracts: list[Asian], market: Market) -> Request:
    return Request(ModelSet.of(MODEL), tuple(contracts), market, Numerics())


def _strip() -> Row:
    """The months are priced as one batch too, on the same step curve given in years."""
    strip, pillars = Asian(strike=STRIKES, period=f"{FIRST}:{FIRST + 35}"), WTI.forward_pillars()
    curve = list(zip(pillars.times.tolist(), pillars.values.tolist(), strict=True))
    plain = Market(spot=WTI.spot, rate=WTI.rate, forward_curve=curve, forward_interpolation="step")
    times = [resolve(month, WTI).times.tolist() for month in months_of(strip, WTI)]
    months = [Asian(strike=STRIKES, maturity=fixings[-1], fixing_times=fixings) for fixings in times]
    mean = price_request(_request(months, plain))["price"][0, :, 0].mean(axis=0)
    np.testing.assert_allclose(price(MODEL, strip, WTI).price, mean, atol=1e-9)
    seconds = best_time(lambda: price(MODEL, strip, WTI))
    base = best_time(lambda: price_request(_request(months, plain)))
    detail = f"{seconds * 1e3:.3g} ms against {base * 1e3:.3g} ms"
    return Row("a 36-month strip, 41 strikes", seconds / base, 1.2, "times its months as explicit times", True, detail)


def _schedules(workload: str, contracts: list[Asian]) -> Row:
    building = best_time(lambda: [resolve(contract, WTI) for contract in contracts])
    pricing = best_time(lambda: price_request(_request(contracts, WTI))) - building
    detail = f"{building:.3g} s against {pricing:.3g} s"
    return Row(
        f"building {SCHEDULES:,} schedules, {workload}", building / pricing, 1, "times pricing them", True, detail
    )


def rows() -> Iterator[Row]:
    yield _strip()
    yield _schedules("36 months", [Asian(strike=60 + n / 500, period=str(FIRST + n % 36)) for n in range(SCHEDULES)])
    starts = (TODAY + dt.timedelta(1 + n // 10) for n in range(SCHEDULES))
    windows = [(start, start + dt.timedelta(25 + n % 10)) for n, start in enumerate(starts)]
    yield _schedules("all different", [Asian(strike=70, start=a, maturity=b, monitoring="daily") for a, b in windows])
