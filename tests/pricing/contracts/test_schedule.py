import datetime as dt

import pytest

from asiangrid.pricing import Asian, Market
from asiangrid.pricing.contracts.resolve import resolve


def test_each_fixing_knows_its_date_and_what_it_reads():
    days = [dt.date(2027, 3, day) for day in (8, 22, 29)]
    terms = {"fixing_times": days, "past_fixings": [71.96], "weights": [2, 1, 1], "underlying": "future"}
    trade = Asian(strike=71, maturity=days[-1], delivery="2027-04-20", **terms)
    fixings = list(resolve(trade, Market(spot=72, valuation_date="2027-03-15")).fixings())
    assert [(fixing.date, fixing.weight) for fixing in fixings] == list(zip(days, (0.5, 0.25, 0.25), strict=True))
    assert fixings[0].price == 71.96
    assert [365 * years for it in fixings[1:] for years in (it.time, it.delivery)] == pytest.approx([7, 36, 14, 36])
