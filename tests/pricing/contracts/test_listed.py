"""Periods, calendars, rolls and strips, against dates and sums that are written out here."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from asiangrid.pricing import (
    Asian,
    BlackScholes,
    FourFactor,
    Heston,
    InputError,
    Kou,
    Market,
    SquareRootJump,
    Status,
    density,
    price,
)
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.request import Request

TODAY = dt.date(2027, 3, 10)
CURVE = {f"2027-{month:02}": 76.0 - 1.5 * month + (month % 2) for month in range(4, 13)}
WTI = Market(commodity="wti", valuation_date=TODAY, rate=0.04, forward_curve=CURVE)
BRENT = replace(WTI, commodity="brent")
METAL = Market(spot=100, rate=0.04, valuation_date=TODAY)
MODEL = BlackScholes(sigma=0.3)


def weekdays(month, closed=()):
    days = (dt.date(2027, month, 1) + dt.timedelta(n) for n in range(31))
    return [day for day in days if day.month == month and day.weekday() < 5 and day.day not in closed]


def value(market, model=MODEL, **terms):
    return price(model, Asian(**{"strike": 68, **terms}), market).price


def fixing_days(market=METAL, **terms):
    return [fixing.date for fixing in resolve(Asian(strike=1, **terms), market).fixings()]


def test_a_period_fixes_on_its_business_days_and_pays_after_the_lag():
    schedule = resolve(Asian(strike=1, period="May27", calendar="uk", payment_lag=2), METAL)
    assert list(schedule.dates) == weekdays(5, closed=(3, 31))
    assert schedule.payment_date == dt.date(2027, 6, 2)
    assert schedule.discount == pytest.approx(math.exp(-0.04 * 84 / 365))


def test_corrections_and_holiday_files_change_the_days(tmp_path):
    corrected = replace(METAL, holidays=["2027-05-12"], business_days=["2027-05-03", "2027-05-08"])
    expected = sorted([*weekdays(5, closed=(12, 31)), dt.date(2027, 5, 8)])
    assert fixing_days(corrected, period="2027-05", calendar="XLON") == expected
    (tmp_path / "closed.csv").write_text("Holiday;Date\nSome feast;13.05.2027\nAnother;14.05.2027\n")
    assert fixing_days(period="2027-05", calendar=tmp_path / "closed.csv") == weekdays(5, closed=(13, 14))


@pytest.mark.parametrize(
    ("monitoring", "days"),
    [("weekly", ["03-19", "03-25", "04-02"]), ("monthly", ["03-31"])],  # 26 March is Good Friday
)
def test_weekly_and_monthly_are_last_business_days(monitoring, days):
    found = fixing_days(calendar="us", start="2027-03-15", maturity="2027-04-07", monitoring=monitoring)
    assert [f"{day:%m-%d}" for day in found] == days


def test_a_tenor_is_a_business_day_only_with_a_calendar():
    assert fixing_days(calendar="us", maturity="4M", monitoring="daily")[-1] == dt.date(2027, 7, 12)  # not a Saturday
    assert resolve(Asian(strike=1, maturity="4M", monitoring="daily"), METAL).maturity == 4 / 12


@pytest.mark.parametrize(("market", "month", "last_on_near", "near"), [(WTI, 6, 22, 7), (BRENT, 4, 29, 6)])
def test_the_roll_within_a_month(market, month, last_on_near, near):
    days = weekdays(month, closed=(18,) if market is WTI else ())
    forwards = [CURVE[f"2027-{near + (day.day > last_on_near):02}"] for day in days]
    quote = price(MODEL, Asian(strike=68, period=f"2027-{month:02}"), market, variables=["forward"])
    assert quote.forward == pytest.approx(np.mean(forwards), rel=1e-13)


def test_any_commodity_can_be_given_by_its_last_trading_days():
    pillars = {BRENT.futures.last_trading_day(month): settle for month, settle in BRENT.listed.items()}
    plain = Market(
        spot=BRENT.spot, rate=0.04, valuation_date=TODAY, forward_curve=pillars, forward_interpolation="step"
    )
    terms = {"underlying": "front_month", "calendar": "ice_europe", "roll_days": 1, "payment_lag": 2}
    assert value(plain, period="Q2-27", **terms) == pytest.approx(value(BRENT, period="Q2-27"), abs=1e-12)


def test_a_month_may_read_the_last_future_of_the_curve():
    short = replace(BRENT, forward_curve={month: CURVE[month] for month in ("2027-05", "2027-06", "2027-07")})
    terms = {"start": "2027-05-03", "maturity": "2027-05-27", "monitoring": "daily"}
    model = SquareRootJump.example()
    assert value(short, model, **terms) == value(BRENT, model, **terms)


@pytest.mark.parametrize("roll_days", [0, 4])
def test_a_rolling_geometric_average_under_mean_reversion_has_its_gaussian_price(roll_days):
    """With one Gaussian factor, a future T away moves e^(−κT) times as much as the spot does."""
    speed, sigma, strike = 2.5, 0.4, 66.0
    still = dict.fromkeys(("xi", "yield0", "yield_theta", "yield_sigma", "intensity0", "base_intensity"), 0.0)
    model = replace(FourFactor.example(), reversion=speed, v0=sigma**2, theta=sigma**2, **still)
    last_days = {5: dt.date(2027, 4, 20), 6: dt.date(2027, 5, 20), 7: dt.date(2027, 6, 22)}
    days = [*weekdays(4), *weekdays(5, closed=(31,))]
    rolls = {month: np.busday_offset(day, -roll_days, holidays=["2027-06-18"]) for month, day in last_days.items()}
    months = [min(month for month in rolls if day <= rolls[month]) for day in days]
    t = np.array([(day - TODAY).days for day in days]) / 365
    decay = np.exp(-speed * np.array([(last_days[month] - TODAY).days for month in months]) / 365)
    covariance = sigma**2 * np.outer(decay, decay) * np.expm1(2 * speed * np.minimum.outer(t, t)) / (2 * speed)
    logs = np.log([CURVE[f"2027-{month:02}"] for month in months]) - np.diag(covariance) / 2
    deviation = math.sqrt(covariance.mean())
    d = (logs.mean() - math.log(strike)) / deviation
    exact = math.exp(-0.04 * t[-1]) * (
        math.exp(logs.mean() + deviation**2 / 2) * ndtr(d + deviation) - strike * ndtr(d)
    )
    terms = {"period": "2027-04:2027-05", "strip": False, "average": "geometric", "roll_days": roll_days}
    assert value(WTI, model, strike=strike, **terms) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("strike_type", ["fixed", "floating"])
@pytest.mark.parametrize(
    ("model", "average"),
    [
        (replace(FourFactor.example(), reversion=2.0), "geometric"),
        (replace(SquareRootJump.example(), kappa=3.0, theta=60.0, sigma=3.0), "arithmetic"),
    ],
)
def test_transforms_and_plain_paths_agree_on_a_roll(model, average, strike_type):
    strike = 67.0 if strike_type == "fixed" else 1.0
    option = Asian(strike=strike, strike_type=strike_type, period="2027-04", average=average, roll_days=3)
    exact = price(model, option, WTI)
    paths = price(model, option, WTI, method="monte_carlo", control="none", paths=600_000)
    assert exact.status == Status.OK
    assert abs(exact.price - paths.price) < 4 * paths.error < 0.02 * exact.price


def test_the_lower_bound_serves_as_a_control_across_a_roll():
    model, option = (
        replace(FourFactor.example(), reversion=2.0),
        Asian(strike=67, period="2027-04:2027-05", strip=False),
    )
    bound = price(model, option, WTI, method="monte_carlo", paths=20_000, variables=["lower_bound"])
    twin = price(model, option, WTI, method="monte_carlo", paths=100_000, control="geometric")
    assert abs(bound.price - twin.price) < 4 * math.hypot(bound.error, twin.error) < 1e-3 * twin.price
    assert 0 < bound.price - bound.lower_bound < 1e-3 * twin.price


def test_a_continuous_average_follows_the_roll():
    window = {"start": "2027-04-01", "maturity": "2027-04-30", "monitoring": "continuous"}
    quote = price(MODEL, Asian(strike=68, **window), WTI, variables=["forward"])
    assert quote.forward == pytest.approx((20 * CURVE["2027-05"] + 9 * CURVE["2027-06"]) / 29, rel=1e-8)


def test_a_strip_is_the_mean_of_its_months():
    def quote(period):
        option = Asian(strike=[60, 68], period=period, option="put")
        return price(Kou.example(), option, WTI, variables=["delta", "gamma", "forward", "d_rate"])

    strip, months = quote("Q2-27"), [quote(month) for month in ("Apr27", "May27", "Jun27")]
    for name in ("price", "delta", "gamma", "forward", "d_rate"):
        np.testing.assert_allclose(getattr(strip, name), np.mean([getattr(it, name) for it in months], 0), atol=2e-6)


def test_periods_share_their_months():
    contracts = tuple(Asian(strike=68, period=period) for period in ("May27", "Q2-27", "2027-05:2027-08"))
    months = Request(ModelSet.of(MODEL), contracts, WTI, Numerics()).months.request.contracts
    assert sorted(month.period for month in months) == [f"2027-0{month}" for month in range(4, 9)]


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        (Kou.example(), {"period": "2027-04:2027-09"}),
        (Kou.example(), {"period": "2027-03:2027-05", "running_average": 75.0}),
        (Heston.example(), {"period": "Q2-27", "average": "geometric"}),
    ],
)
def test_a_strips_implied_volatility_reprices_it(model, terms):
    for option, strikes in (("put", [55.0, 62.0]), ("call", [72.0, 80.0])):  # it matches the side out of the money
        quote = price(model, Asian(strike=strikes, option=option, **terms), WTI, variables=["implied_vol"])
        for strike, vol, wanted in zip(strikes, quote.implied_vol, quote.price, strict=True):
            again = value(WTI, BlackScholes(sigma=vol), strike=strike, option=option, **terms)
            assert again == pytest.approx(wanted, abs=3e-6)


def test_a_running_average_is_its_fixings():
    past = [day for day in weekdays(3) if day <= TODAY]
    history = {day: 70.0 + index for index, day in enumerate(past)} | {dt.date(2027, 2, 26): 1.0}
    by_history = value(WTI, period="2027-03", past_fixings=history)
    assert value(WTI, period="2027-03", running_average=73.5) == pytest.approx(by_history, abs=1e-12)
    listed = {"maturity": "2027-03-31", "fixing_times": weekdays(3, closed=(26,))}
    assert value(WTI, running_average=73.5, **listed) == pytest.approx(by_history, abs=1e-12)
    del history[TODAY]
    waiting = value(WTI, period="2027-03", running_average=73.0, fixings_done=7)
    assert waiting == pytest.approx(value(WTI, period="2027-03", past_fixings=history), abs=1e-12)
    assert value(WTI, period="2027-04", running_average=1.0) == value(WTI, period="2027-04")


def test_a_strip_drops_its_paid_months_and_keeps_the_unpaid_one():
    market = replace(BRENT, valuation_date="2027-04-01")
    march = dict.fromkeys(weekdays(3, closed=(26,)), 70.0)
    april = value(market, period="2027-04", running_average=66.0)
    strip = value(market, period="2027-01:2027-04", running_average=66.0, past_fixings=march)
    assert strip == pytest.approx((2 * math.exp(-0.04 / 365) + april) / 2, abs=1e-12)
    with pytest.raises(InputError, match="month 2027-03 has ended and is not yet paid; give its prices"):
        value(market, period="2027-01:2027-04", running_average=66.0)


def test_a_margined_premium_is_not_discounted():
    upfront, margined = (value(BRENT, period="2027-06", margining=style) for style in ("upfront", "futures"))
    assert upfront / margined == pytest.approx(math.exp(-0.04 * (dt.date(2027, 7, 2) - TODAY).days / 365))


@pytest.mark.parametrize(
    ("now", "maturity", "days"),
    [
        ("2027-03-15T10:00", "2027-03-15T16:00", 0.25),
        ("2027-03-15T10:00", "2027-03-17", 2),
        ("2027-03-15T10:00", dt.datetime(2027, 3, 17), 2),
        ("2027-03-15", np.datetime64("2027-03-16T12:00"), 1.5),
        ("2027-03-15T10:00-04:00", "2027-03-15T20:00Z", 0.25),
    ],
)
def test_a_time_of_day_counts(now, maturity, days):
    market = Market(spot=100, valuation_date=now)
    exact = 100 * (2 * ndtr(0.125 * math.sqrt(days / 365)) - 1)  # 0.261019 for six hours
    found = value(market, BlackScholes(sigma=0.25), strike=100, maturity=maturity, average="none")
    assert found == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("underlying", ["spot", "front_month"])
def test_a_future_is_read_until_its_last_day_ends(underlying):
    option = Asian(strike=68, maturity="2027-04-20T14:30", average="none", underlying=underlying)
    assert price(MODEL, option, WTI, variables=["forward"]).forward == pytest.approx(CURVE["2027-05"])


GAP = replace(WTI, forward_curve={month: settle for month, settle in CURVE.items() if month != "2027-07"})


@pytest.mark.parametrize(
    ("market", "terms", "message"),
    [
        (METAL, {"period": "Jun27"}, "period is 2027-06, which needs business days; set contract.calendar"),
        (METAL, {"period": "Jun27", "calendar": "ukk"}, "calendar is 'ukk'; did you mean 'uk'"),
        (METAL, {"period": "2101-01", "calendar": "uk"}, "known from 2000 to 2100, but is needed in 2101"),
        (METAL, {"maturity": 1, "fixings": 4, "payment_lag": 2}, "payment_lag is 2, which needs business days"),
        (METAL, {"maturity": 1, "fixings": 4, "running_average": 99}, "the fixings that it covers are unknown"),
        (METAL, {"period": "Jun27", "calendar": "uk", "underlying": "front_month"}, "no futures are known"),
        (WTI, {"period": "Jun27", "maturity": 1}, "both period and maturity"),
        (WTI, {"period": "Jun27", "monitoring": "daily"}, "both period and monitoring"),
        (WTI, {"period": "June"}, "period is 'June'; give a month"),
        (WTI, {"period": "2027-08:2027-05"}, "give the earlier month first"),
        (WTI, {"period": "Q4-26"}, "2026-Q4, which was already paid on 2026-12-31"),
        (WTI, {"period": "Feb27"}, "2027-02, which was already paid on 2027-02-26"),
        (WTI, {"period": "Q1-27"}, "2027-03-01, which is past and has no price; an open window needs running_average"),
        (WTI, {"period": "Mar27", "running_average": 70, "fixings_done": 3}, "give 7, or 8 if today's is in"),
        (WTI, {"period": "Q3-27", "payment": "2027-12-01"}, "cannot serve every month"),
        (WTI, {"period": "Q4-27"}, "has no 2028-01, which the fixing on 2027-11-22 reads"),
        (GAP, {"period": "May27"}, "has no 2027-07, which the fixing on 2027-05-21 reads"),
        (GAP, {"period": "May27", "underlying": "spot"}, "has no 2027-07"),
        (
            Market(spot=1, valuation_date="2027-03-15T10:00"),
            {"maturity": "2027-03-15T16:00Z", "average": "none"},
            "give both a UTC offset, or neither",
        ),
    ],
)
def test_bad_terms_are_refused_with_a_remedy(market, terms, message):
    with pytest.raises(InputError, match=message):
        value(market, **terms)


def test_a_strip_has_no_one_density():
    with pytest.raises(InputError, match="a strip with an average for each month"):
        density(MODEL, Asian(strike=1, period="Q3-27"), WTI, [70])


def test_dated_monitoring_without_a_calendar_draws_a_warning(caplog):
    value(METAL, maturity="2027-06-30", monitoring="daily", calendar="us")
    value(METAL, maturity="3M", monitoring="daily")
    assert not caplog.text
    value(METAL, maturity="2027-06-30", monitoring="daily")
    assert "contract.calendar" in caplog.text
