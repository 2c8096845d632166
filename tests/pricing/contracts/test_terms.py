"""Every `[market]` and `[contract]` key: against a closed form written here, by laws, and in its error messages."""

import datetime as dt
import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from asiangrid.pricing import Asian, BlackScholes, Heston, InputError, Market, Merton, futures_curve, price
from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.models import MODELS

SIGMA, TODAY = 0.3, dt.date(2027, 3, 15)
FLAT = BlackScholes(sigma=SIGMA)
HESTON = Heston(v0=0.06, kappa=1.5, theta=0.09, xi=0.6, rho=-0.6)
MERTON = Merton(sigma=0.25, intensity=1.0, jump_mean=-0.05, jump_std=0.1)
OWN_MODELS = [name for name, kind in MODELS.items() if kind.__module__.startswith("asiangrid.")]
CURVE = [(0.25, 98.0), (0.5, 103.0), (1.5, 110.0)]


def day(offset):
    return TODAY + dt.timedelta(offset)


def market(**terms):
    return Market(**{"spot": 100, "rate": 0.05, "valuation_date": TODAY, **terms})


def quote(model=FLAT, on=None, variables=(), **terms):
    return price(model, Asian(**{"strike": 100, "maturity": 1, **terms}), market(**on or {}), variables=variables)


def value(*args, **terms):
    return float(quote(*args, **terms).price)


def near(number):
    return pytest.approx(number, abs=2e-6)


def lognormal_call(times, weights=None, past=(), forwards=None, discount=None):
    """The geometric call at 100 under Black-Scholes. `weights` has those of `past` first."""
    times = np.array(times, dtype=float)
    weights = np.ones(len(past) + len(times)) if weights is None else np.array(weights, dtype=float)
    old, new = np.split(weights / weights.sum(), [len(past)])
    forwards = 100 * np.exp(0.05 * times) if forwards is None else np.array(forwards)
    mean = old @ np.log(past) + new @ (np.log(forwards) - SIGMA**2 * times / 2)
    deviation = SIGMA * math.sqrt(new @ np.minimum.outer(times, times) @ new)
    d = (mean - math.log(100)) / deviation
    return (discount or math.exp(-0.05)) * (math.exp(mean + deviation**2 / 2) * ndtr(d + deviation) - 100 * ndtr(d))


QUARTERS = np.array([0.25, 0.5, 0.75, 1])
HISTORY = [(day(-14), 90), (day(-7), 95), (day(-1), 99), (TODAY, 101)]


@pytest.mark.parametrize(
    ("terms", "on", "expected"),
    [
        ({"fixings": 4}, {}, lognormal_call(QUARTERS)),
        ({"monitoring": " Quarterly "}, {}, lognormal_call(QUARTERS)),
        ({"monitoring": 2.5}, {}, lognormal_call([0.2, 0.6, 1])),
        ({"monitoring": 0.1}, {}, lognormal_call([1])),
        ({"fixing_times": [1, "3M", day(73)]}, {}, lognormal_call([0.2, 0.25, 1])),
        ({"fixing_times": np.array(["6M", 0.75])}, {}, lognormal_call([0.5, 0.75])),
        ({"fixing_times": [day(90), "10D"]}, {"day_count": "act/360"}, lognormal_call([10 / 365, 0.25])),
        ({"fixings": 4, "include_spot": True}, {}, lognormal_call([0, *QUARTERS])),
        ({"fixing_times": [0, 1], "include_spot": True}, {}, lognormal_call([0, 1])),
        ({"fixings": 2, "start": "6M"}, {}, lognormal_call([0.75, 1])),
        ({"monitoring": 4, "start": day(180)}, {"day_count": "ACT/360"}, lognormal_call([0.75, 1])),
        ({"fixings": 3, "start": 1}, {}, lognormal_call([1])),
        ({"fixings": 3, "start": 1, "include_spot": True}, {}, lognormal_call([0, 1], [1, 3])),
        ({"fixings": 4, "weights": [1, 0, 3, 4]}, {}, lognormal_call(QUARTERS, [1, 0, 3, 4])),
        ({"fixings": 4, "payment": day(730)}, {}, lognormal_call(QUARTERS, discount=math.exp(-0.1))),
        ({"fixings": 4, "past_fixings": [90, 95]}, {}, lognormal_call(QUARTERS, past=[90, 95])),
        (
            {"fixings": 1, "past_fixings": [90, 95], "include_spot": True, "weights": [1, 2, 3, 4]},
            {},
            lognormal_call([0, 1], [1, 2, 3, 4], past=[90, 95]),
        ),
        ({"fixing_times": [day(-7), TODAY, 1], "past_fixings": [95]}, {}, lognormal_call([0, 1], past=[95])),
        ({"fixing_times": [day(-7), TODAY, 1], "past_fixings": [95, 101]}, {}, lognormal_call([1], past=[95, 101])),
        ({"fixing_times": [day(-7), TODAY, 1], "past_fixings": HISTORY}, {}, lognormal_call([1], past=[95, 101])),
        ({"fixing_times": [day(-7), 1], "past_fixings": dict(HISTORY)}, {}, lognormal_call([1], past=[95])),
        (
            {
                "fixings": 1,
                "include_spot": True,
                "past_fixings": pd.Series(dict(HISTORY[::-1])),
                "weights": [1, 2, 3, 4, 5],
            },
            {},
            lognormal_call([1], [1, 2, 3, 4, 5], past=[90, 95, 99, 101]),
        ),
        ({"fixing_times": [1], "start": day(-1), "past_fixings": HISTORY}, {}, lognormal_call([1], past=[99, 101])),
        ({"fixing_times": [0.5, 1], "start": day(17), "past_fixings": HISTORY}, {}, lognormal_call([0.5, 1])),
        ({"average": "none", "fixings": 4, "past_fixings": [1]}, {}, lognormal_call([1])),
        ({"fixings": 4}, {"dividend": 0.02}, lognormal_call(QUARTERS, forwards=100 * np.exp(0.03 * QUARTERS))),
        (
            {"fixing_times": [0, 0.125, 0.25, 1]},
            {"forward_curve": CURVE},
            lognormal_call([0, 0.125, 0.25, 1], forwards=[100, (100 * 98) ** 0.5, 98, (103 * 110) ** 0.5]),
        ),
        (
            {"fixing_times": [0, 0.125, 0.25, 0.26]},
            {"forward_curve": {day(-3): 70, TODAY: 80, **dict(CURVE)}, "forward_interpolation": "step"},
            lognormal_call([0, 0.125, 0.25, 0.26], forwards=[100, 98, 98, 103]),
        ),
        (
            {"fixing_times": [0.25, 1]},
            {"discount_curve": [(TODAY, 1), ("18M", 0.9), (0.5, 0.98)], "dividend": 0.01},
            lognormal_call(
                [0.25, 1],
                forwards=[100 / 0.98**0.5 * math.exp(-0.0025), 100 / (0.98 * 0.9) ** 0.5 * math.exp(-0.01)],
                discount=(0.98 * 0.9) ** 0.5,
            ),
        ),
        (
            {"fixing_times": [0.5]},
            {"forward_curve": CURVE, "discount_curve": [(1, 0.9)]},
            lognormal_call([0.5], forwards=[103], discount=0.9),
        ),
        (
            {"fixings": 4, "include_spot": True, "underlying": "future", "delivery": "18M"},
            {"forward_curve": CURVE},
            lognormal_call([0, *QUARTERS], forwards=[110] * 5),
        ),
        ({"fixings": 4, "underlying": "spot", "delivery": 2}, {}, lognormal_call(QUARTERS)),
        ({"fixings": 4, "strike": Decimal(100)}, {"spot": np.array(100.0)}, lognormal_call(QUARTERS)),
    ],
)
def test_each_term_gives_the_lognormal_price(terms, on, expected):
    assert value(on=on, **{"average": "geometric", **terms}) == near(expected)


@pytest.mark.parametrize(
    ("maturity", "monitoring", "count"),
    [(1, "daily", 252), ("6M", "biweekly", 13), ("2W", "weekly", 2), (0.125, "monthly", 2), ("1D", "monthly", 1)],
)
def test_monitoring_counts_back_from_maturity_and_rounds_halves_up(maturity, monitoring, count):
    contract = Asian(strike=1, maturity=maturity, monitoring=monitoring)
    times = resolve(contract, market()).times
    assert times == pytest.approx(contract.maturity - np.arange(count)[::-1] / contract.monitoring, abs=1e-15)


def test_a_continuous_average_under_way_is_the_limit_of_discrete_ones():
    steps = 2000
    midpoints = (np.arange(steps) + 0.5) / steps
    expected = lognormal_call(midpoints, [0.5 * steps] + [1] * steps, past=[97])
    terms = {"average": "geometric", "monitoring": "continuous", "elapsed": "6M", "running_average": 97}
    assert value(**terms) == value(**terms, start=-0.5, include_spot=True) == near(expected)


@pytest.mark.parametrize("name", OWN_MODELS)
def test_every_model_keeps_parity_on_a_curve_with_a_seasoned_forward_start(name):
    model = MODELS[name].example()
    on = {"spot": 1.0, "forward_curve": [(0.6, 0.98), (1, 1.04)], "forward_interpolation": "step"}
    terms = {"strike": 1, "fixing_times": [0.5, 0.9], "past_fixings": [1.1], "weights": [1, 2, 1], "payment": 1.1}
    if name not in ("square_root_jump", "bachelier"):
        terms |= {"average": "geometric"}
    if name == "black_futures":
        on |= {"volatility": [(1, 0.3)]}
    call, put = (quote(model, on, ["forward"], option=side, **terms) for side in ("call", "put"))
    assert call.price - put.price == pytest.approx(math.exp(-0.055) * (call.forward - 1), abs=1e-7)
    assert futures_curve(model, market(**on), [0, 0.5, 0.9]) == pytest.approx([1, 0.98, 1.04])


@pytest.mark.parametrize("strike_type", ["fixed", "floating"])
@pytest.mark.parametrize(("model", "average"), [(HESTON, "geometric"), (MERTON, "arithmetic")])
def test_the_value_does_not_jump_when_todays_fixing_moves_into_the_past(model, average, strike_type):
    terms = {"average": average, "strike_type": strike_type, "strike": 100 if strike_type == "fixed" else 1}
    dates = [day(-30), TODAY, day(100), day(200)]
    before = value(model, fixing_times=dates, past_fixings=[96], **terms)
    assert value(model, fixing_times=dates, past_fixings=[96, 100], **terms) == near(before)
    assert value(model, fixing_times=dates[2:], past_fixings=[96, 100], **terms) == near(before)
    assert value(model, fixing_times=dates[1:], past_fixings=[(day(-30), 96), (TODAY, 100)], **terms) == near(before)


def test_past_fixings_move_an_arithmetic_strike_and_may_be_negative():
    seasoned = value(MERTON, fixings=3, past_fixings=[-37.63], strike=60)
    assert seasoned == near(0.75 * value(MERTON, fixings=3, strike=(4 * 60 + 37.63) / 3))


def test_exercise_already_certain_is_worth_the_discounted_forward():
    terms = {"fixing_times": [0.5, 1], "past_fixings": [150, 130], "strike": 60}
    average = (280 + 100 * math.exp(0.025) + 100 * math.exp(0.05)) / 4
    assert value(MERTON, **terms) == near(math.exp(-0.05) * (average - 60))
    assert value(MERTON, **terms, option="put") == near(0)


@pytest.mark.parametrize(
    ("terms", "payoff"),
    [
        ({"fixing_times": [], "past_fixings": [103, 109]}, 6),
        ({"fixing_times": [day(-9), day(-2)], "past_fixings": [103, 109], "maturity": day(-2)}, 6),
        ({"fixing_times": [], "past_fixings": [81, 100], "average": "geometric", "option": "put"}, 10),
        ({"fixing_times": [TODAY], "past_fixings": [108], "maturity": TODAY}, 4),
        ({"fixings": 1, "past_fixings": [108], "weights": [1, 0]}, 8),
        ({"monitoring": "continuous", "elapsed": 1, "running_average": 103, "maturity": 0}, 3),
        ({"average": "none", "maturity": 0, "strike": 93}, 7),
        ({"fixing_times": [], "past_fixings": [80], "maturity": 0, "strike_type": "floating", "strike": 1.1}, 12),
        ({"fixing_times": [], "past_fixings": [80], "maturity": 0, "strike_type": "spread", "strike": 5}, 15),
    ],
)
def test_a_payoff_that_is_known_is_only_discounted(terms, payoff):
    result = quote(HESTON, payment=1, **terms)
    assert result.price == pytest.approx(payoff * math.exp(-0.05), rel=1e-13)
    assert (result.status, result.method) == (Status.OK, Method.CLOSED_FORM)


@pytest.mark.parametrize("model", [HESTON, MERTON])
@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
@pytest.mark.parametrize(("strike_type", "strike"), [("floating", 1.25), ("spread", 20)])
def test_a_floating_strike_that_is_all_fixed_is_a_european_option(model, average, strike_type, strike):
    contract = Asian(
        strike=strike, maturity=1, fixing_times=[], past_fixings=[80, 80], strike_type=strike_type, average=average
    )
    settled = price(model, contract, market(), mc_tolerance=5e-4)
    assert settled.price == pytest.approx(value(model, average="none"), abs=4 * settled.error + 2e-6)


def test_a_floating_strike_may_expire_after_its_last_fixing():
    """With one fixing it is a forward-start option, which is worth as much as one that starts today."""
    late = value(fixing_times=[0.25], strike_type="floating", strike=1.05)
    assert late == near(value(average="none", maturity=0.75, strike=105))


def test_delta_moves_the_curve_with_the_spot_and_holds_the_past():
    terms = {"average": "geometric", "fixings": 4, "past_fixings": [90]}

    def moved(factor):
        return value(HESTON, {"spot": 100 * factor, "forward_curve": [(t, f * factor) for t, f in CURVE]}, **terms)

    result = quote(HESTON, {"forward_curve": CURVE}, ["delta", "gamma"], **terms)
    assert result.delta == pytest.approx((moved(1.002) - moved(0.998)) / 0.4, abs=1e-5)
    assert result.gamma == pytest.approx((moved(1.002) - 2 * moved(1) + moved(0.998)) / 0.04, abs=1e-4)


def test_curves_and_fixings_come_from_files(tmp_path):
    (tmp_path / "f.csv").write_text("Expiry;Settle\n15.03.2028;104,5\n")
    (tmp_path / "d.csv").write_text("tenor,df\n1Y,0.96\n")
    (tmp_path / "p.csv").write_text("date,WTI\n2027-03-15,101\n2027-03-08,95\n")
    on = {"forward_curve": tmp_path / "f.csv", "discount_curve": str(tmp_path / "d.csv")}
    terms = {"average": "geometric", "fixing_times": [0, 1], "past_fixings": tmp_path / "p.csv"}
    expected = lognormal_call([1], past=[95, 101], forwards=[100 * 1.045 ** (365 / 366)], discount=0.96)
    assert value(on=on, **terms) == near(expected)


CONTINUOUS = {"fixings": None, "monitoring": "continuous"}


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"strike": None}, "contract.strike is missing"),
        ({"strike": [100, math.nan]}, "contract.strike is nan"),
        ({"strike": "100%"}, "in price units"),
        ({"maturity": "3Q"}, "contract.maturity is '3Q'; give years"),
        ({"maturity": "2027-02-30"}, "contract.maturity is '2027-02-30'"),
        ({"maturity": pd.NaT}, "contract.maturity is NaT"),
        ({"maturity": 365}, "the limit is 200 years"),
        ({"maturity": day(-1)}, "contract.maturity is 2027-03-14, so the trade is already paid"),
        ({"maturity": day(-5), "payment": day(-1)}, "contract.payment is 2027-03-14, so the trade is already paid"),
        ({"maturity": day(-5), "payment": 1, "average": "none"}, "needs the price on that day"),
        ({"payment": "6M"}, "before maturity"),
        ({"average": "geometrc"}, "did you mean 'geometric'"),
        ({"monitoring": 12}, "both monitoring and fixings"),
        ({"fixings": None}, "no fixing schedule"),
        ({"fixings": 2.5}, "contract.fixings is 2.5"),
        ({"fixings": None, "monitoring": 0}, "positive number of fixings"),
        ({"fixings": None, "monitoring": 1e9}, 'use "continuous"'),
        ({"include_spot": "yes"}, "true or false"),
        ({"start": 2}, "after the maturity"),
        ({"start": day(-1)}, "already open needs fixing_times"),
        ({"start": -0.5, "elapsed": 0, "running_average": 100}, "already open"),
        ({"weights": [1, 2]}, "0 past and 4 remaining"),
        ({"weights": [1, 1, 1, -1]}, "at least 0"),
        ({"weights": [9e307] * 4}, "contract.weights"),
        ({"past_fixings": 95}, "give a list"),
        ({"past_fixings": [-1], "average": "geometric"}, "needs positive prices"),
        ({"past_fixings": [(day(1), 95)]}, "2027-03-16, after today"),
        ({"past_fixings": [(day(-1), 95), (day(-1), 96)]}, "2027-03-14 twice"),
        ({"past_fixings": "absent.csv"}, "absent.csv cannot be read"),
        ({"elapsed": 0.5}, "only one of elapsed and running_average"),
        ({"elapsed": 0.5, "running_average": 98}, "applies to a continuous average"),
        ({**CONTINUOUS, "elapsed": -1, "running_average": 98}, "years gone"),
        ({**CONTINUOUS, "elapsed": 0.5, "running_average": 98, "start": 0.25}, "remove start"),
        ({**CONTINUOUS, "past_fixings": [95]}, "use elapsed and running_average"),
        ({**CONTINUOUS, "start": 1}, "no window"),
        ({"underlying": "future"}, "contract.delivery is missing"),
        ({"delivery": 2}, 'set underlying = "future"'),
        ({"underlying": "future", "delivery": 0.5}, "before maturity"),
        ({"underlying": "future", "delivery": 400}, "the limit is 200 years"),
        ({"underlying": "variance"}, "no variance factor"),
    ],
)
def test_a_bad_contract_is_named(terms, message):
    with pytest.raises(InputError, match=message):
        value(**{"fixings": 4, **terms})


@pytest.mark.parametrize(
    ("times", "terms", "message"),
    [
        ([], {}, "give at least one fixing"),
        ([0.5, "6M"], {}, "0.5 twice"),
        ([0.5, day(400)], {}, "2028-04-18, after the maturity"),
        ([0.25, 1], {"start": 0.5}, "0.25, before the start 0.5"),
        ([day(-7), 1], {}, "2027-03-08, which is past and has no price"),
        ([day(-7), day(-2), 1], {"past_fixings": [95]}, "2027-03-13, which is past and has no price"),
        ([day(-7), day(-2), 1], {"past_fixings": HISTORY}, "2027-03-13, which is past and has no price"),
        ([day(-7), 1], {"past_fixings": [95, 96]}, "give one price for each"),
    ],
)
def test_a_bad_list_of_fixings_is_named(times, terms, message):
    with pytest.raises(InputError, match=message):
        value(fixing_times=times, **terms)


@pytest.mark.parametrize(
    ("on", "message"),
    [
        ({"spot": 0}, "market.spot is 0"),
        ({"rate": "five"}, "a finite number"),
        ({"rate": 1000}, "market.rate is 1000"),
        ({"dividend": -1000}, "market.dividend is -1000"),
        ({"valuation_date": None}, "2028-03-14; set market.valuation_date"),
        ({"valuation_date": 0.5}, "give a date"),
        ({"day_count": "30/360"}, "market.day_count is '30/360'"),
        ({"forward_interpolation": "linear"}, "did you mean 'log_linear'"),
        ({"forward_curve": CURVE, "dividend": 0.01}, "beside a forward_curve"),
        ({"forward_curve": CURVE[:2]}, "forward_curve ends at 0.5 years, but is needed at 1"),
        ({"forward_curve": CURVE[:2], "forward_interpolation": "step"}, "forward_curve ends at 0.5"),
        ({"forward_curve": [98, 103]}, "pairs"),
        ({"forward_curve": [(1, -3)]}, "-3.0 at 1"),
        ({"forward_curve": [(1, 98), ("1Y", 99)]}, "twice"),
        ({"forward_curve": [(day(-1), 98)]}, "no pillar after today"),
        ({"discount_curve": [(0.5, 0.98)]}, "discount_curve ends at 0.5"),
        ({"discount_curve": [(0, 0.99), (1, 0.9)]}, "start from 1 today"),
        ({"discount_curve": [(0.5, 0.04), (1, 0.045)]}, "rates go in market.zero_curve"),
        ({"discount_curve": [(1, 96.1)]}, "rates go in market.zero_curve"),
    ],
)
def test_a_bad_market_is_named(on, message):
    with pytest.raises(InputError, match=message):
        value(on=on, average="none", maturity=day(365))
